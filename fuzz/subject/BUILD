load("//tools/build:defs.bzl", "dual_library")

package(default_visibility = ["//fuzz:__subpackages__"])

dual_library(
    name = "backing",
    srcs = ["backing.c"],
    hdrs = [
        "backing.h",
        "redirect.h",
    ],
    plain_deps = ["//core:sanitizer"],
    deps = ["//fuzz/script"],
)

# The library's own sources, on the backing memory.
dual_library(
    name = "ngxpool",
    srcs = ["//core:sources"],
    copts = [
        "-include",
        "fuzz/subject/redirect.h",
    ],
    guided = True,
    linkopts = ["-pthread"],
    visibility = ["//visibility:private"],
    deps = [":backing"],
)

dual_library(
    name = "subject",
    srcs = [
        "builtin.c",
        "elf.c",
        "elf.h",
        "load.c",
        "log.c",
        "supplies.c",
        "supplies.h",
    ],
    hdrs = [
        "log.h",
        "subject.h",
    ],
    linkopts = ["-ldl"],
    plain_deps = ["//core:interface"],
    deps = [
        ":backing",
        ":ngxpool",
    ],
)
