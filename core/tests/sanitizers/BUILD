# What ASan and Valgrind report in clients of the ordinary, unsanitized library.

load("@rules_cc//cc:cc_binary.bzl", "cc_binary")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//tools/build:defs.bzl", "COPTS")

package(default_testonly = True)

CLIENT = [
    "client.c",
    "mistakes.c",
    "mistakes.h",
]

# Unoptimised, so that the compiler keeps each mistake as it is written.
CLIENT_COPTS = COPTS + ["-O0"]

cc_binary(
    name = "asan_client",
    srcs = CLIENT,
    copts = CLIENT_COPTS + ["-fsanitize=address"],
    linkopts = ["-fsanitize=address"],
    deps = ["//core:ngxpool"],
)

cc_binary(
    name = "plain_client",
    srcs = CLIENT,
    copts = CLIENT_COPTS,
    deps = ["//core:ngxpool"],
)

cc_binary(
    name = "client_without_headers",
    srcs = CLIENT,
    copts = CLIENT_COPTS,
    deps = ["//core/tests:ngxpool_without_valgrind"],
)

cc_binary(
    name = "probe",
    srcs = ["probe.c"],
    copts = COPTS,
    deps = ["//core:ngxpool"],
)

[
    sh_test(
        name = tool.replace("-", "_") + "_test",
        size = "medium",
        srcs = ["run.sh"],
        args = [
            tool,
            "$(rootpath %s)" % program,
        ],
        data = [
            program,
            "//tools/testing:cases",
        ],
    )
    for tool, program in {
        "asan": ":asan_client",
        "memcheck": ":plain_client",
        "memcheck-without-headers": ":client_without_headers",
        "profilers": ":probe",
    }.items()
]

sh_test(
    name = "gcc_asan_test",
    size = "medium",
    srcs = ["run.sh"],
    args = [
        "gcc-asan",
        "$(rootpath //core:ngxpool)",
        "$(rootpath client.c)",
        "$(rootpath mistakes.c)",
    ],
    data = CLIENT + [
        "//core:ngxpool",
        "//core:ngxpool.h",
        "//tools/testing:cases",
    ],
)
