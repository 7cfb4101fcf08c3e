load("//tools/build:defs.bzl", "COPTS", "dual_library")

dual_library(
    name = "oracle",
    srcs = glob(
        ["*.c"],
        exclude = [
            "*_main.c",
            "*_test.c",
        ],
    ) + ["run.h"],
    hdrs = [
        "checks.h",
        "oracle.h",
    ],
    guided = True,
    plain_deps = [
        "//fuzz/script",
        "//fuzz/subject:backing",
    ],
    visibility = ["//fuzz:__subpackages__"],
    deps = [
        "//fuzz/subject",
        "//reference",
    ],
)

cc_binary(
    name = "replay",
    srcs = ["replay_main.c"],
    copts = COPTS,
    deps = [":oracle"],
)
