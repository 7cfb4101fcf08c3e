"""Fuzz targets, and the tests that replay scripts."""

load("@rules_cc//cc:cc_binary.bzl", "cc_binary")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//tools/build:defs.bzl", "COPTS", "SANITIZE_COPTS", "SANITIZE_LINKOPTS")

def fuzz_target(name, srcs, deps, seeds, runs, options = [], **kwargs):
    """A libFuzzer program under ASan, LSan and UBSan, and `name_test`, a short seeded run of it.

    Args:
      name: the program's name.
      srcs: its entry points.
      deps: sanitized libraries. Only those that were built with counters guide the engine.
      seeds: a filegroup that the test starts from, and so replays.
      runs: how many executions the test makes.
      options: libFuzzer's flags for the test.
      **kwargs: passed to cc_binary.
    """
    cc_binary(
        name = name,
        srcs = srcs,
        copts = COPTS + SANITIZE_COPTS,
        linkopts = SANITIZE_LINKOPTS + ["-fsanitize=fuzzer"],
        deps = deps,
        **kwargs
    )
    sh_test(
        name = name + "_test",
        size = "medium",
        srcs = ["//fuzz:fuzz_test.sh"],
        args = ["$(rootpath :%s)" % name, "-runs=%d" % runs] + options +
               ["--", "$(rootpaths %s)" % seeds],
        data = [name, seeds],
    )

def replay_test(name, folder, scripts, options = [], **kwargs):
    """Replays a folder, and reports each file to Bazel as a test case. An empty folder fails.

    Args:
      name: the test's name.
      folder: the folder's path in the workspace.
      scripts: its files.
      options: for `poolproof replay`.
      **kwargs: passed to sh_test, such as shard_count.
    """
    sh_test(
        name = name,
        size = "medium",
        srcs = ["//fuzz:replay_test.sh"],
        args = ["$(rootpath //fuzz/cli:poolproof)", folder] + options,
        data = scripts + ["//fuzz/cli:poolproof"],
        **kwargs
    )
