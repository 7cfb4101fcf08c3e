load("//tools/build:defs.bzl", "COPTS", "dual_library")

package(default_visibility = ["//fuzz:__subpackages__"])

# It stands in for the heap, so like a sanitizer's own heap it is not instrumented.
cc_library(
    name = "backing",
    srcs = ["backing.c"],
    hdrs = [
        "backing.h",
        "redirect.h",
    ],
    copts = COPTS,
    linkstatic = True,
    deps = [
        "//core:sanitizer",
        "//fuzz/script",
    ],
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
    plain_deps = [":backing"],
    visibility = ["//visibility:private"],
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
    plain_deps = [
        ":backing",
        "//core:interface",
    ],
    deps = [":ngxpool"],
)
