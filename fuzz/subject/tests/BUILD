load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//tools/build:defs.bzl", "unit_test")

package(default_testonly = True)

unit_test(
    name = "backing_test",
    srcs = ["backing_test.c"],
    plain_deps = ["//fuzz/subject:backing"],
)

# These compile their subjects as they go, each with other quirks.
[
    sh_test(
        name = name,
        size = "medium",
        srcs = [name + ".sh"],
        data = [
            "port.c",
            "quirks.h",
            "region.c",
            "supplier.c",
            "supplier.cc",
            "supplier.h",
            "support.sh",
            "//core:ngxpool.h",
            "//corpus:seeds",
            "//fuzz/adapters:poolproof.h",
            "//fuzz/cli:poolproof",
            "//tools/testing:cases",
        ],
    )
    for name in [
        "memory_test",
        "probe_test",
    ]
]
