load("//fuzz:defs.bzl", "replay_test")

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

EVERYTHING = glob(
    ["**"],
    exclude = ["BUILD"],
)

replay_test(
    name = "asan_test",
    folder = "corpus",
    scripts = EVERYTHING,
)

replay_test(
    name = "valgrind_test",
    folder = "corpus",
    options = ["--valgrind"],
    scripts = EVERYTHING,
    shard_count = 2,
)

replay_test(
    name = "sweep_test",
    folder = "corpus/seeds",
    options = ["--sweep"],
    scripts = [":seeds"],
)
