load("//tools/build:defs.bzl", "dual_library", "unit_test")

dual_library(
    name = "symbols",
    srcs = [
        "autopsy.c",
        "symbols.c",
    ],
    hdrs = [
        "autopsy.h",
        "symbols.h",
    ],
    # For its demangler. Static, so that an installed poolproof needs only the C library.
    linkopts = ["-l:libstdc++.a"],
    visibility = ["//fuzz/watch:__pkg__"],
    deps = ["//fuzz/campaign/exec"],
)

# From a failing input to a stored finding.
dual_library(
    name = "triage",
    srcs = [
        "crash.c",
        "hazards.c",
        "minimize.c",
        "recheck.c",
        "runner.c",
        "shrink.c",
        "suspect.c",
        "suspect.h",
        "triage.c",
    ],
    hdrs = [
        "crash.h",
        "hazards.h",
        "minimize.h",
        "recheck.h",
        "runner.h",
        "shrink.h",
        "triage.h",
    ],
    visibility = [
        "//fuzz/campaign:__pkg__",
        "//fuzz/cli:__pkg__",
    ],
    deps = [
        ":symbols",
        "//fuzz/campaign/exec",
        "//fuzz/campaign/store",
    ],
)

unit_test(
    name = "autopsy_test",
    srcs = ["autopsy_test.c"],
    data = glob(["testdata/*"]),
    deps = [":symbols"],
)

unit_test(
    name = "shrink_test",
    srcs = ["shrink_test.c"],
    deps = [":triage"],
)
