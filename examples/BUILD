load("@rules_cc//cc:cc_binary.bzl", "cc_binary")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//tools/build:defs.bzl", "COPTS", "SANITIZE_COPTS", "SANITIZE_LINKOPTS")

exports_files(
    ["echo.c"],
    visibility = ["//packaging:__pkg__"],
)

cc_binary(
    name = "echo",
    srcs = ["echo.c"],
    copts = COPTS,
    deps = ["//core:ngxpool"],
)

# The library sees ASan at run time, and then puts red zones between objects.
cc_binary(
    name = "echo_asan",
    testonly = True,
    srcs = ["echo.c"],
    copts = COPTS + SANITIZE_COPTS,
    linkopts = SANITIZE_LINKOPTS,
    deps = ["//core:ngxpool"],
)

[
    sh_test(
        name = program + "_test",
        size = "small",
        srcs = ["echo_test.sh"],
        args = ["$(rootpath %s)" % program],
        data = [
            program,
            "//tools/testing:cases",
        ],
    )
    for program in [
        "echo",
        "echo_asan",
    ]
]
