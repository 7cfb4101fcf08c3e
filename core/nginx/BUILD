# nginx's own build compiles these. They are listed for `install`.

filegroup(
    name = "files",
    srcs = [
        "config",
        "lsan.supp",
    ] + glob([
        "include/*.h",
        "ngxpool_*.c",
    ]),
    visibility = ["//packaging:__pkg__"],
)
