"""Builds of the library with other flags, for tests."""

load("@rules_cc//cc:cc_library.bzl", "cc_library")
load("//tools/build:defs.bzl", "COPTS")

def library_variant(name, copts = [], **kwargs):
    """The library, lightly optimised because the build takes longer than the tests.

    Args:
      name: the library's name.
      copts: compiler flags after COPTS.
      **kwargs: passed to cc_library.
    """
    cc_library(
        name = name,
        srcs = ["//core:sources"],
        copts = COPTS + ["-O1"] + copts,
        includes = [".."],
        linkstatic = True,
        **kwargs
    )
