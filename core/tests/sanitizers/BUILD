# What sanitizers and Valgrind report in clients. Only MSan needs a library built for it,
# but one built for ASan takes other paths.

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
    name = "vendored_asan_client",
    srcs = CLIENT,
    copts = CLIENT_COPTS + ["-fsanitize=address"],
    deps = ["//core/tests:ngxpool_asan"],
)

cc_binary(
    name = "msan_client",
    srcs = CLIENT,
    copts = CLIENT_COPTS + ["-fsanitize=memory"],
    deps = ["//core/tests:ngxpool_memory"],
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

[
    cc_binary(
        name = name,
        srcs = ["probe.c"],
        copts = COPTS,
        deps = [library],
    )
    for name, library in {
        "debug_palloc_probe": "//core/tests:ngxpool_debug_palloc",
        "probe": "//core:ngxpool",
    }.items()
]

[
    sh_test(
        name = name + "_test",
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
    for name, tool, program in [
        ("asan", "asan", ":asan_client"),
        ("vendored_asan", "asan", ":vendored_asan_client"),
        ("msan", "msan", ":msan_client"),
        ("memcheck", "memcheck", ":plain_client"),
        ("memcheck_without_headers", "memcheck-without-headers", ":client_without_headers"),
        ("profilers", "profilers", ":probe"),
        ("debug_palloc", "red-zones", ":debug_palloc_probe"),
        ("weak_acquire", "weak-order", "//core/tests:stress_without_acquire"),
        ("weak_release", "weak-order", "//core/tests:stress_without_release"),
        ("msan_symbols", "no-asan", "//core/tests:ngxpool_memory"),
        ("ubsan_symbols", "no-asan", "//core/tests:ngxpool_undefined"),
    ]
]

cc_binary(
    name = "exiting_observer.so",
    srcs = ["exiting_observer.c"],
    copts = COPTS,
    linkshared = True,
    deps = ["//core:observer"],
)

sh_test(
    name = "observer_test",
    size = "small",
    srcs = ["run.sh"],
    args = [
        "observer",
        "$(rootpath :probe)",
        "$(rootpath :exiting_observer.so)",
    ],
    data = [
        ":exiting_observer.so",
        ":probe",
        "//tools/testing:cases",
    ],
)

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
