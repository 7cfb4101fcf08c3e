"""Rules that assemble the installed tree."""

load("@rules_cc//cc/common:cc_info.bzl", "CcInfo")

def _template_impl(ctx):
    ctx.actions.expand_template(
        template = ctx.file.src,
        output = ctx.outputs.out,
        substitutions = ctx.attr.substitutions,
    )

template = rule(
    doc = "Copies `src` to `out`, replacing each key of `substitutions` by its value.",
    implementation = _template_impl,
    attrs = {
        "out": attr.output(mandatory = True),
        "src": attr.label(allow_single_file = True, mandatory = True),
        "substitutions": attr.string_dict(),
    },
)

def _pic_archive_impl(ctx):
    library = ctx.attr.library[CcInfo].linking_context.linker_inputs.to_list()[0].libraries[0]
    return DefaultInfo(files = depset([library.pic_static_library or library.static_library]))

pic_archive = rule(
    doc = "The one archive of a cc_library that suits programs and shared libraries alike.",
    implementation = _pic_archive_impl,
    attrs = {"library": attr.label(providers = [CcInfo], mandatory = True)},
)

def _below_package(file):
    package = file.owner.package
    return file.short_path[len(package) + 1:] if package else file.short_path

def _tree_impl(ctx):
    entries = [("link", path, target) for path, target in ctx.attr.symlinks.items()]
    for kind, mapping in [("data", ctx.attr.data), ("program", ctx.attr.programs)]:
        for target, place in mapping.items():
            for file in target.files.to_list():
                path = place + _below_package(file) if place.endswith("/") else place
                entries.append((kind, path, file.path))

    manifest = ctx.actions.declare_file(ctx.label.name + ".manifest")
    ctx.actions.write(manifest, "".join(["\t".join(entry) + "\n" for entry in entries]))
    archive = ctx.actions.declare_file(ctx.label.name + ".tar")
    ctx.actions.run(
        executable = ctx.file._packer,
        arguments = [manifest.path, ctx.attr.top, archive.path],
        inputs = [manifest] + ctx.files.data + ctx.files.programs,
        outputs = [archive],
        mnemonic = "PackTree",
        use_default_shell_env = True,
    )
    return DefaultInfo(files = depset([archive]))

tree = rule(
    doc = """A reproducible tar file of one folder, `top`.

`data` and `programs` map targets to their place below `top`. A place that ends in a slash is a
folder, in which each file keeps its path below its own package. `symlinks` maps places to targets.
""",
    implementation = _tree_impl,
    attrs = {
        "data": attr.label_keyed_string_dict(allow_files = True),
        "programs": attr.label_keyed_string_dict(allow_files = True),
        "symlinks": attr.string_dict(),
        "top": attr.string(mandatory = True),
        "_packer": attr.label(default = ":pack.sh", allow_single_file = True),
    },
)
