load("@poolproof//fuzz:defs.bzl", "allocator_test")
load("@rules_cc//cc:cc_library.bzl", "cc_library")

cc_library(
    name = "arena",
    srcs = ["arena.c"],
    hdrs = ["arena.h"],
)

allocator_test(
    name = "arena_test",
    srcs = ["adapter.c"],
    scripts = glob(
        ["regress/*.pool"],
        allow_empty = True,
    ),
    deps = [":arena"],
)
