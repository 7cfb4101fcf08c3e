load("//tools/build:defs.bzl", "COPTS")

genrule(
    name = "helpers",
    srcs = ["helpers.txt"],
    outs = ["helpers.inc"],
    cmd = r"""sed -e 's/[\\"]/\\&/g' -e 's/.*/"&",/' $< >$@""",
)

cc_library(
    name = "cwriter",
    srcs = [
        "cwriter.c",
        "forecast.c",
        "helpers.c",
        "helpers.inc",
        "templates.c",
        "writer.h",
    ],
    hdrs = ["cwriter.h"],
    copts = COPTS,
    linkstatic = True,
    visibility = ["//fuzz/cli:__pkg__"],
    deps = [
        "//fuzz/script",
        "//reference",
    ],
)
