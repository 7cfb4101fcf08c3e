"""Local stand-ins for the rule sets that Bazel 7 would download before any build.

Bazel 9 has no C or shell rules of its own, so our BUILD files load them from rules_cc and
rules_shell. Bazel 7 still has them, so there a few lines can forward each name to the built-in
rule, and the build works without a network. Bazel 7's own workspace loads the other two.
"""

_CC_RULES = [
    "cc_binary",
    "cc_import",
    "cc_library",
    "cc_shared_library",
    "cc_test",
    "cc_toolchain",
    "cc_toolchain_suite",
]

def _forward(rules):
    return "".join(["def {0}(**kwargs):\n    native.{0}(**kwargs)\n".format(r) for r in rules])

def _one_file_each(folder, rules):
    return {"%s/%s.bzl" % (folder, rule): _forward([rule]) for rule in rules}

_STUBS = {
    "bazel_skylib": {
        "bzl_library.bzl": "def bzl_library(name, **kwargs):\n    native.filegroup(name = name)\n",
        "workspace.bzl": "def bazel_skylib_workspace():\n    pass\n",
    },
    "rules_cc": _one_file_each("cc", _CC_RULES) | {
        # A file that defines a built-in name cannot also read the built-in one.
        "cc/common/builtin.bzl": "BuiltinCcInfo = CcInfo\n",
        "cc/common/cc_info.bzl": 'load(":builtin.bzl", "BuiltinCcInfo")\nCcInfo = BuiltinCcInfo\n',
        "cc/defs.bzl": _forward(_CC_RULES),
    },
    "rules_python": {"python/defs.bzl": _forward(["py_binary", "py_library", "py_test"])},
    "rules_shell": _one_file_each("shell", ["sh_binary", "sh_library", "sh_test"]),
}

def _stub_repository_impl(ctx):
    for path, text in ctx.attr.files.items():
        ctx.file(path, text, executable = False)
        ctx.file(ctx.path(path).dirname.get_child("BUILD"), "", executable = False)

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
