load("@rules_cc//cc:cc_library.bzl", "cc_library")
load("//tools/build:defs.bzl", "COPTS")

genrule(
    name = "pieces",
    srcs = ["pieces.txt"],
    outs = ["pieces.c"],
    cmd = r"""{
        echo 'const char pieces_text[] ='
        sed -e 's/[\\"?]/\\&/g' -e 's/.*/"&\\n"/' $<
        echo ';'
    } >$@""",
)

cc_library(
    name = "reproducer",
    srcs = glob(
        [
            "*.c",
            "*.h",
        ],
        exclude = ["reproducer.h"],
    ) + ["pieces.c"],
    hdrs = ["reproducer.h"],
    copts = COPTS,
    linkstatic = True,
    visibility = ["//fuzz:__subpackages__"],
    deps = [
        "//fuzz/base",
        "//fuzz/oracle",
    ],
)
