# The drivers of the tests that defs.bzl makes.
exports_files([
    "fuzz_test.sh",
    "replay_test.sh",
])
