# Macros and repository rules only; Bazel needs a package here to load them.
