load("//tools/build:defs.bzl", "unit_test")

package(default_testonly = True)

unit_test(
    name = "backing_test",
    srcs = ["backing_test.c"],
    plain_deps = ["//fuzz/subject:backing"],
)
