# The drivers of the tests that defs.bzl makes.
exports_files([
    "allocator.sh",
    "fuzz_test.sh",
    "replay_test.sh",
])
