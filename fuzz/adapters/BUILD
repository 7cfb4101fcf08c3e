load("@rules_cc//cc:cc_library.bzl", "cc_library")

exports_files(["poolproof.h"])

# What an adapter includes, as <poolproof.h>.
cc_library(
    name = "poolproof",
    hdrs = ["poolproof.h"],
    includes = ["."],
    visibility = ["//visibility:public"],
)
