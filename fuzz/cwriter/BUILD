alias(
    name = "cwriter",
    actual = "//fuzz/reproducer",
    visibility = ["//fuzz/cli:__pkg__"],
)
