load("//tools/build:defs.bzl", "dual_library", "unit_test")

dual_library(
    name = "script",
    srcs = glob(
        ["*.c"],
        exclude = ["*_test.c"],
    ) + [
        "generate.h",
        "scope.h",
        "words.h",
    ],
    hdrs = [
        "grow.h",
        "mutate.h",
        "operations.h",
        "script.h",
    ],
    visibility = [
        "//core/bench:__pkg__",
        "//fuzz:__subpackages__",
    ],
)

[
    unit_test(
        name = test.removesuffix(".c"),
        srcs = [test],
        deps = [":script"],
    )
    for test in glob(["*_test.c"])
]
