"""Compiler flags, and the macros that apply them."""

load("@rules_cc//cc:cc_library.bzl", "cc_library")
load("@rules_cc//cc:cc_test.bzl", "cc_test")

_FLAGS = [
    "-std=c11",
    "-D_GNU_SOURCE",
    "-O2",
    # Valgrind 3.19 cannot read DWARF 5 as clang writes it.
    "-gdwarf-4",
    "-Wall",
    "-Wextra",
    "-Wformat=2",
    "-Wmissing-prototypes",
    "-Wpointer-arith",
    "-Wshadow",
    "-Wstrict-prototypes",
    "-Wundef",
    "-Wvla",
]

# In another workspace the compiler is not ours to choose, and a new warning must not stop its build.
COPTS = _FLAGS + ([] if Label("//core").workspace_name else ["-Werror"])

SANITIZE_LINKOPTS = ["-fsanitize=address,undefined"]

SANITIZE_COPTS = SANITIZE_LINKOPTS + [
    "-fno-sanitize-recover=all",
    "-fno-omit-frame-pointer",
]

# What libFuzzer steers by.
COVERAGE_COPTS = ["-fsanitize-coverage=inline-8bit-counters,pc-table"]

def _sanitized(deps):
    labels = [native.package_relative_label(dep) for dep in deps]
    return [
        label if label.name.endswith("_asan") else label.same_package_label(label.name + "_asan")
        for label in labels
    ]

def dual_library(
        name,
        srcs = [],
        hdrs = [],
        deps = [],
        plain_deps = [],
        copts = [],
        linkopts = [],
        guided = False,
        **kwargs):
    """Builds a library twice: `name` as it ships, and `name_asan` under ASan and UBSan.

    Args:
      name: the plain library's name.
      srcs: sources and private headers.
      hdrs: public headers.
      deps: other dual libraries; each variant depends on the matching variant.
      plain_deps: libraries that both variants use as they are.
      copts: compiler flags after COPTS.
      linkopts: linker flags for programs that use either variant.
      guided: whether the sanitized variant gives coverage feedback to a fuzzing engine.
      **kwargs: passed to both cc_library rules.
    """
    cc_library(
        name = name,
        srcs = srcs,
        hdrs = hdrs,
        copts = COPTS + copts,
        linkopts = linkopts,
        linkstatic = True,
        deps = deps + plain_deps,
        **kwargs
    )
    cc_library(
        name = name + "_asan",
        srcs = srcs,
        hdrs = hdrs,
        copts = COPTS + SANITIZE_COPTS + (COVERAGE_COPTS if guided else []) + copts,
        linkopts = SANITIZE_LINKOPTS + linkopts,
        linkstatic = True,
        deps = _sanitized(deps) + plain_deps,
        **kwargs
    )

def unit_test(
        name,
        srcs,
        deps = [],
        plain_deps = [],
        copts = [],
        linkopts = [],
        size = "small",
        **kwargs):
    """A cmocka test under ASan and UBSan.

    Args:
      name: the test's name.
      srcs: sources and private headers.
      deps: dual libraries; the test links their sanitized variants.
      plain_deps: libraries to use as they are.
      copts: compiler flags after COPTS.
      linkopts: more linker flags.
      size: Bazel's test size, which sets the time limit.
      **kwargs: passed to cc_test.
    """
    cc_test(
        name = name,
        size = size,
        srcs = srcs,
        copts = COPTS + SANITIZE_COPTS + copts,
        linkopts = SANITIZE_LINKOPTS + linkopts,
        linkstatic = True,
        deps = _sanitized(deps) + [dep for dep in plain_deps if dep != "@cmocka"] + ["@cmocka"],
        **kwargs
    )
