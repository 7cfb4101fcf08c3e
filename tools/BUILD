load("@rules_shell//shell:sh_test.bzl", "sh_test")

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
