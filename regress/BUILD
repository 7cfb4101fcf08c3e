load("//fuzz:defs.bzl", "replay_test")

# A script that is dropped here is tested with no edit to this file.
filegroup(
    name = "scripts",
    srcs = glob(
        ["**"],
        exclude = ["BUILD"],
    ),
    visibility = [
        "//fuzz:__subpackages__",
        "//packaging:__subpackages__",
        "//tools:__subpackages__",
    ],
)

[
    replay_test(
        name = name,
        folder = "regress",
        options = options,
        scripts = [":scripts"],
    )
    for name, options in {
        "asan_test": [],
        "sweep_test": ["--sweep"],
        "valgrind_test": ["--valgrind"],
    }.items()
]
