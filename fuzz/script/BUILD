load("//tools/build:defs.bzl", "dual_library", "unit_test")

# Only the parser's own fuzz target is guided by this code's coverage.
[
    dual_library(
        name = name,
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
        guided = name == "guided",
        tags = ["manual"],
        visibility = [
            "//core/bench:__pkg__",
            "//fuzz:__subpackages__",
        ],
    )
    for name in [
        "script",
        "guided",
    ]
]

[
    unit_test(
        name = test.removesuffix(".c"),
        srcs = [
            test,
            "testing.h",
        ],
        deps = [":script"],
    )
    for test in glob(["*_test.c"])
]
