load("@rules_cc//cc:cc_binary.bzl", "cc_binary")
load("//fuzz:defs.bzl", "fuzz_target")
load("//tools/build:defs.bzl", "COPTS", "SANITIZE_COPTS", "dual_library")

dual_library(
    name = "channel",
    srcs = ["channel.c"],
    hdrs = ["channel.h"],
    visibility = ["//fuzz/campaign:__subpackages__"],
    deps = ["//fuzz/oracle"],
)

dual_library(
    name = "helper",
    srcs = [
        "baseline.c",
        "deputy.c",
        "helper.c",
        "judge.c",
        "leaks.c",
        "watchdog.c",
    ],
    hdrs = [
        "baseline.h",
        "deputy.h",
        "helper.h",
        "judge.h",
        "leaks.h",
        "watchdog.h",
    ],
    linkopts = ["-pthread"],
    deps = [":channel"],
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
        "counters.c",
        "counters.h",
        "engine.c",
        "engine.h",
        "libfuzzer.h",
        "pool_fuzzer.c",
        "survey.c",
        "survey.h",
    ],
    options = [
        "-max_len=4096",
        "-len_control=0",
        "-entropic=0",
    ],
    runs = 10000,
    seeds = "//corpus:minimised",
    visibility = ["//visibility:public"],
    deps = [":helper_asan"],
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
