sh_test(
    name = "setup_test",
    size = "small",
    srcs = ["setup/setup_test.sh"],
    data = [
        "bazel",
        "setup/fetch.sh",
        "setup/toolchain.sh",
        "//tools/testing:cases",
    ],
)
