load("//tools/build:defs.bzl", "dual_library")

dual_library(
    name = "record",
    srcs = ["record.c"],
    hdrs = ["record.h"],
    visibility = ["//fuzz/watch:__pkg__"],
    deps = ["//fuzz/base"],
)

# A campaign's folder.
dual_library(
    name = "store",
    srcs = [
        "corpus.c",
        "findings.c",
        "folder.c",
        "history.c",
        "identity.c",
        "inputs.c",
        "merge.c",
        "summary.c",
    ],
    hdrs = [
        "corpus.h",
        "findings.h",
        "folder.h",
        "history.h",
        "identity.h",
        "inputs.h",
        "merge.h",
        "summary.h",
    ],
    visibility = [
        "//fuzz/campaign:__pkg__",
        "//fuzz/campaign/report:__pkg__",
        "//fuzz/campaign/triage:__pkg__",
        "//fuzz/cli:__pkg__",
    ],
    deps = [
        ":record",
        "//fuzz/campaign/exec",
    ],
)
