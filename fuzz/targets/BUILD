load("@rules_cc//cc:cc_binary.bzl", "cc_binary")
load("@rules_cc//cc:cc_library.bzl", "cc_library")
load("//fuzz:defs.bzl", "fuzz_target")
load("//tools/build:defs.bzl", "COPTS", "COVERAGE_COPTS", "SANITIZE_COPTS", "dual_library")

dual_library(
    name = "channel",
    srcs = ["channel.c"],
    hdrs = ["channel.h"],
    visibility = ["//fuzz/campaign:__subpackages__"],
    deps = ["//fuzz/oracle"],
)

HELPER = [
    "baseline",
    "crashes",
    "deputy",
    "helper",
    "judge",
    "leaks",
    "watchdog",
]

ENGINE = HELPER + [
    "channel",
    "counters",
    "engine",
    "survey",
]

dual_library(
    name = "helper",
    srcs = [name + ".c" for name in HELPER],
    hdrs = [name + ".h" for name in HELPER],
    linkopts = ["-pthread"],
    deps = [":channel"],
)

cc_library(
    name = "heap",
    srcs = ["heap.c"],
    hdrs = ["heap.h"],
    copts = COPTS,
    linkstatic = True,
)

# The engine has a build of its own, for speed. Its subject is under the sanitizers, and so is each
# memcpy and memcmp of the subject's objects; the rest of the harness is not.
QUICK_COPTS = COPTS + [
    "-fno-omit-frame-pointer",
    "-DUSE_QUICK_HEAP",
    "-include",
    "$(location heap.h)",
]

cc_library(
    name = "quick_script",
    srcs = ["//fuzz/script:sources"],
    additional_compiler_inputs = ["heap.h"],
    copts = QUICK_COPTS,
    linkstatic = True,
    deps = [
        ":heap",
        "//fuzz/base",
    ],
    alwayslink = True,
)

cc_library(
    name = "quick_oracle",
    srcs = [
        "//fuzz/oracle:sources",
        "//reference:sources",
    ],
    additional_compiler_inputs = ["heap.h"],
    copts = QUICK_COPTS + COVERAGE_COPTS,
    linkstatic = True,
    deps = [
        ":quick_script",
        "//fuzz/subject:backing",
        "//fuzz/subject:subject_asan",
    ],
)

cc_library(
    name = "engine",
    srcs = [name + ".c" for name in ENGINE],
    hdrs = [name + ".h" for name in ENGINE],
    additional_compiler_inputs = ["heap.h"],
    copts = QUICK_COPTS,
    linkopts = ["-pthread"],
    linkstatic = True,
    deps = [":quick_oracle"],
    alwayslink = True,
)

# For Valgrind.
cc_binary(
    name = "runner",
    srcs = ["runner_main.c"],
    copts = COPTS,
    deps = [":helper"],
)

cc_binary(
    name = "runner_asan",
    srcs = ["runner_main.c"],
    copts = COPTS + SANITIZE_COPTS,
    deps = [":helper_asan"],
)

fuzz_target(
    name = "pool_fuzzer",
    srcs = [
        "libfuzzer.h",
        "pool_fuzzer.c",
    ],
    options = [
        "-max_len=4096",
        "-len_control=0",
        "-entropic=0",
    ],
    runs = 10000,
    seeds = "//corpus:minimised",
    visibility = ["//visibility:public"],
    deps = [":engine"],
)

fuzz_target(
    name = "parser_fuzzer",
    srcs = [
        "libfuzzer.h",
        "parser_fuzzer.c",
    ],
    options = ["-max_len=1024"],
    runs = 10000,
    seeds = "//corpus:seeds",
    deps = ["//fuzz/script:script_asan"],
)

cc_binary(
    name = "afl_mutator.so",
    srcs = ["afl_mutator.c"],
    copts = COPTS,
    linkshared = True,
    deps = ["//fuzz/script"],
)

# The programs that poolproof starts. Installed, they are in libexec/poolproof/.
filegroup(
    name = "helpers",
    srcs = [
        ":pool_fuzzer",
        ":runner",
        ":runner_asan",
    ],
    visibility = [
        "//fuzz/cli:__pkg__",
        "//packaging:__pkg__",
    ],
)
