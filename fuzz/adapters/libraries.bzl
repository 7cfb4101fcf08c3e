"""Finds which of the libraries behind the shipped adapters this machine can build with."""

_LIBRARIES = {
    "apr": ("c", "#include <apr_pools.h>\nint main(void) { return apr_initialize(); }", ["-lapr-1"]),
    "obstack": ("c", "#include <obstack.h>\nint main(void) { return obstack_exit_failure; }", []),
    "pmr": (
        "cc",
        "#include <memory_resource>\nint main() { return !std::pmr::get_default_resource(); }",
        ["-lstdc++"],
    ),
    "talloc": ("c", "#include <talloc.h>\nint main(void) { return !talloc_new(0); }", ["-ltalloc"]),
}

def _compiler_flags(ctx, name):
    if name == "pmr":
        return ["-std=c++17"]
    config = ctx.which("apr-1-config") if name == "apr" else None
    if not config:
        return []
    return ["-isystem", ctx.execute([config, "--includedir"]).stdout.strip()]

def _adapter_libraries_impl(ctx):
    compiler = ctx.os.environ.get("CC", "cc")
    found = {}
    for name, (extension, program, linkopts) in _LIBRARIES.items():
        source = "try_%s.%s" % (name, extension)
        copts = _compiler_flags(ctx, name)
        ctx.file(source, program + "\n")
        if ctx.execute([compiler, source, "-o", "try"] + copts + linkopts).return_code == 0:
            found[name] = {"copts": copts, "linkopts": linkopts}
    ctx.file("BUILD", "")
    ctx.file("found.bzl", "FOUND = %r\n" % found)

adapter_libraries = repository_rule(
    doc = "found.bzl maps each library that $CC can link a program with to the flags for that.",
    implementation = _adapter_libraries_impl,
    environ = ["CC"],
    # So that each new Bazel server sees a library that was installed or removed meanwhile.
    local = True,
)
