"""Fuzz targets, the tests that replay scripts, and `allocator_test`, for other workspaces."""

load("@rules_cc//cc:cc_binary.bzl", "cc_binary")
load("@rules_shell//shell:sh_binary.bzl", "sh_binary")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//tools/build:defs.bzl", "COPTS", "COVERAGE_COPTS", "SANITIZE_COPTS", "SANITIZE_LINKOPTS")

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
        # A C++ subject's `operator new` is redirected during a run, so libFuzzer has its own copy.
        linkopts = SANITIZE_LINKOPTS + ["-fsanitize=fuzzer", "-static-libstdc++"],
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

_COPT = "//command_line_option:copt"
_STRIP = "//command_line_option:strip"

def _instrument_impl(settings, _attr):
    return {
        _COPT: settings[_COPT] + SANITIZE_COPTS + COVERAGE_COPTS + ["-gdwarf-4"],
        _STRIP: "never",
    }

_instrument = transition(
    implementation = _instrument_impl,
    inputs = [_COPT],
    outputs = [_COPT, _STRIP],
)

def _instrumented_impl(ctx):
    ctx.actions.symlink(output = ctx.outputs.out, target_file = ctx.file.library)

_instrumented = rule(
    doc = "`library` as `out`, built with all its dependencies under sanitizers and with counters.",
    implementation = _instrumented_impl,
    attrs = {
        "library": attr.label(allow_single_file = True, cfg = _instrument, mandatory = True),
        "out": attr.output(mandatory = True),
    },
)

def allocator_test(
        name,
        srcs,
        deps = [],
        copts = [],
        linkopts = [],
        scripts = [],
        runs = 20000,
        options = [],
        size = "medium",
        **kwargs):
    """Replays scripts on an allocator, then fuzzes it with a fixed seed. The compiler must be clang.

    It also makes `name.so`, the subject, and `name.poolproof`, which runs any command of
    poolproof's on that subject.

    Args:
      name: the test's name.
      srcs: the adapter, in C or C++. It includes <poolproof.h>.
      deps: the allocator. These libraries are built again, under ASan and UBSan.
      copts: compiler flags for `srcs`.
      linkopts: linker flags for the subject.
      scripts: findings that were kept, and must now pass.
      runs: how many scripts the fuzzer tries.
      options: for `poolproof replay` and `poolproof fuzz`, such as ["--no-failures"].
      size: Bazel's test size, which sets the time limit.
      **kwargs: passed to sh_test.
    """
    subject = name + ".so"
    tool = Label("//fuzz/cli:poolproof")
    cc_binary(
        name = name + ".plain.so",
        srcs = srcs,
        copts = copts,
        linkopts = linkopts,
        linkshared = True,
        tags = ["manual"],
        testonly = True,
        deps = deps + [Label("//fuzz/adapters:poolproof")],
    )
    _instrumented(name = name + ".subject", library = name + ".plain.so", out = subject, testonly = True)
    common = dict(
        srcs = [Label("//fuzz:allocator.sh")],
        data = scripts + [subject, tool],
        env = {
            "ALLOCATOR_SUBJECT": "$(rootpath %s)" % subject,
            "ALLOCATOR_TOOL": "$(rootpath %s)" % tool,
        },
    )
    sh_binary(name = name + ".poolproof", testonly = True, **common)
    sh_test(
        name = name,
        size = size,
        args = ["--test", str(runs)] + options + ["--"] + ["$(rootpaths %s)" % s for s in scripts],
        **(common | kwargs)
    )
