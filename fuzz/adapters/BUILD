load("@rules_cc//cc:cc_library.bzl", "cc_library")

exports_files(["poolproof.h"])

# What an adapter includes, as <poolproof.h>.
cc_library(
    name = "poolproof",
    hdrs = ["poolproof.h"],
    includes = ["."],
    visibility = ["//visibility:public"],
)

SOURCES = [
    "apr.c",
    "obstack.c",
    "pmr.cc",
    "talloc.c",
]

exports_files(SOURCES)

# Installed in share/poolproof/adapters/, for users to copy.
filegroup(
    name = "sources",
    srcs = SOURCES,
    visibility = ["//packaging:__pkg__"],
)
