package(default_visibility = [
    "//:__pkg__",
    "//core/bench:__pkg__",
    "//fuzz:__subpackages__",
    "//packaging:__subpackages__",
    "//tools:__subpackages__",
])

filegroup(
    name = "traces",
    srcs = glob(["traces/*"]),
)

filegroup(
    name = "seeds",
    srcs = glob(["seeds/*"]),
)

filegroup(
    name = "minimised",
    srcs = glob(["minimised/*"]),
)

# What a new campaign starts from.
filegroup(
    name = "starter",
    srcs = [
        ":minimised",
        ":seeds",
    ],
)
