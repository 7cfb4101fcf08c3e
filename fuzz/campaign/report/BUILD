load("//tools/build:defs.bzl", "dual_library", "unit_test")

# Numbers, JSON, pages and plots. It knows no campaign.
dual_library(
    name = "format",
    srcs = [
        "escape.c",
        "figures.c",
        "json.c",
        "page.c",
        "plot.c",
    ],
    hdrs = [
        "escape.h",
        "figures.h",
        "json.h",
        "page.h",
        "plot.h",
    ],
    visibility = [
        "//fuzz/cli:__pkg__",
        "//fuzz/watch:__pkg__",
    ],
    deps = ["//fuzz/base"],
)

dual_library(
    name = "report",
    srcs = [
        "causes.c",
        "html.c",
    ],
    hdrs = [
        "causes.h",
        "html.h",
    ],
    linkopts = ["-lm"],
    visibility = ["//fuzz/cli:__pkg__"],
    deps = [
        ":format",
        "//fuzz/campaign/store",
    ],
)

unit_test(
    name = "causes_test",
    srcs = ["causes_test.c"],
    deps = [":report"],
)

unit_test(
    name = "format_test",
    srcs = ["format_test.c"],
    deps = [":format"],
)
