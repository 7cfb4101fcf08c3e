"""Local stand-ins for the repositories that Bazel 7 would download before any build.

Bazel's built-in workspace loads them whether or not a build uses them. This project uses native
rules only, so a few lines each are enough, and the build works without a network.
"""

def _forward(*rules):
    return "".join(["def {0}(**kwargs):\n    native.{0}(**kwargs)\n".format(r) for r in rules])

_STUBS = {
    "bazel_skylib": {
        "bzl_library.bzl": "def bzl_library(name, **kwargs):\n    native.filegroup(name = name)\n",
        "workspace.bzl": "def bazel_skylib_workspace():\n    pass\n",
    },
    "rules_cc": {
        "cc/BUILD": "",
        "cc/defs.bzl": _forward(
            "cc_binary",
            "cc_library",
            "cc_test",
            "cc_toolchain",
            "cc_toolchain_suite",
        ),
    },
    "rules_python": {
        "python/BUILD": "",
        "python/defs.bzl": _forward("py_binary", "py_library", "py_test"),
    },
}

def _stub_repository_impl(ctx):
    ctx.file("BUILD", "")
    for path, text in ctx.attr.files.items():
        ctx.file(path, text, executable = False)

_stub_repository = repository_rule(
    implementation = _stub_repository_impl,
    attrs = {"files": attr.string_dict()},
)

# buildifier: disable=unnamed-macro
def stub_repositories():
    """Declares each stand-in, unless the workspace already has a repository of that name."""
    for name, files in _STUBS.items():
        if not native.existing_rule(name):
            _stub_repository(name = name, files = files)
