load("//tools/build:defs.bzl", "dual_library")

# Depends on libc alone.
dual_library(
    name = "base",
    srcs = [
        "files.c",
        "text.c",
    ],
    hdrs = glob(["*.h"]),
    visibility = [
        "//core/bench:__pkg__",
        "//fuzz:__subpackages__",
    ],
)
