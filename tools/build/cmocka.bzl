"""Makes the machine's cmocka available as `@cmocka`."""

_SYSTEM = """
cc_library(
    name = "cmocka",
    testonly = True,
    linkopts = ["-lcmocka"],
    visibility = ["//visibility:public"],
)
"""

_PREFIXED = """
cc_library(
    name = "cmocka",
    testonly = True,
    srcs = ["libcmocka.so.0"],
    hdrs = glob(["include/*.h"]),
    includes = ["include"],
    visibility = ["//visibility:public"],
)
"""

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
