load("@rules_cc//cc:cc_library.bzl", "cc_library")
load("//tools/build:defs.bzl", "COPTS")

cc_library(
    name = "campaign",
    srcs = glob(
        ["*.c"],
        exclude = ["*_test.c"],
    ),
    hdrs = glob(["*.h"]),
    copts = COPTS,
    linkopts = ["-lm"],
    linkstatic = True,
    visibility = ["//fuzz/cli:__pkg__"],
    deps = [
        "//fuzz/base",
        "//fuzz/script",
        "//fuzz/targets:channel",
    ],
)
