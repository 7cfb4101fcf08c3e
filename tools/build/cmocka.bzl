"""Makes the machine's cmocka available as `@cmocka`."""

# The tests must build with cmocka 1 and 2, and 2 deprecates macros for which 1 has no other name.
# The first spelling of the switch is that of cmocka 2.0.1.
_BUILD = """
cc_library(
    name = "cmocka",
    testonly = True,
    defines = [
        "CMOCKA_DISABLE_DEPRECTATION_WARNINGS",
        "CMOCKA_DISABLE_DEPRECATION_WARNINGS",
    ],
    visibility = ["//visibility:public"],
    {}
)
"""

_SYSTEM = _BUILD.format('linkopts = ["-lcmocka"]')

_PREFIXED = _BUILD.format(
    'srcs = ["libcmocka.so.0"], hdrs = glob(["include/*.h"]), includes = ["include"]',
)

def _cmocka_repository_impl(ctx):
    prefix = ctx.os.environ.get("CMOCKA_PREFIX")
    if not prefix:
        ctx.file("BUILD", _SYSTEM)
        return

    # Only cmocka's own files: the rest of the prefix must not shadow the compiler's headers.
    for header in ctx.path(prefix + "/include").readdir():
        if header.basename.startswith("cmocka"):
            ctx.symlink(header, "include/" + header.basename)
    ctx.symlink(prefix + "/lib/libcmocka.so.0", "libcmocka.so.0")
    ctx.file("BUILD", _PREFIXED)

cmocka_repository = repository_rule(
    doc = "cmocka from $CMOCKA_PREFIX, which tools/bazel sets, or else the compiler's own paths.",
    implementation = _cmocka_repository_impl,
    environ = ["CMOCKA_PREFIX"],
)
