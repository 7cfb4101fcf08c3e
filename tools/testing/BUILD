filegroup(
    name = "cases",
    testonly = True,
    srcs = ["cases.sh"],
    visibility = ["//visibility:public"],
)
