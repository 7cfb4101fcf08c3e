"""Reads the project's version from its one source, the public header."""

def _version_repository_impl(ctx):
    for line in ctx.read(ctx.attr._header).splitlines():
        if line.startswith("#define NGXPOOL_VERSION "):
            ctx.file("BUILD", "")
            ctx.file("version.bzl", 'VERSION = "%s"\n' % line.split('"')[1])
            return
    fail("%s does not define NGXPOOL_VERSION" % ctx.attr._header)

version_repository = repository_rule(
    doc = "Defines VERSION in version.bzl, for BUILD files that put it into file names.",
    implementation = _version_repository_impl,
    attrs = {"_header": attr.label(default = "//core:ngxpool.h")},
)
