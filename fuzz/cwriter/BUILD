load("//tools/build:defs.bzl", "COPTS")

genrule(
    name = "helpers",
    srcs = ["helpers.txt"],
    outs = ["helper_lines.c"],
    cmd = r"""{
        echo '#include <stddef.h>'
        echo 'const char *const helper_lines[] = {'
        sed -e 's/[\\"]/\\&/g' -e 's/.*/"&",/' $<
        echo '};'
        echo 'const size_t helper_line_count = sizeof(helper_lines) / sizeof(*helper_lines);'
    } >$@""",
)

cc_library(
    name = "cwriter",
    srcs = [
        "cwriter.c",
        "forecast.c",
        "helper_lines.c",
        "helpers.c",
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
