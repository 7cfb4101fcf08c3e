load("//tools/build:defs.bzl", "dual_library")

# It depends on libc alone, and core/ cannot see it: the two share no code.
dual_library(
    name = "reference",
    srcs = glob(["*.c"]),
    hdrs = ["reference.h"],
    guided = True,
    visibility = [
        "//fuzz/cwriter:__pkg__",
        "//fuzz/oracle:__pkg__",
    ],
)
