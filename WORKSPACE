workspace(name = "poolproof")

load("//packaging:version.bzl", "version_repository")
load("//tools/build:cmocka.bzl", "cmocka_repository")
load("//tools/build:stubs.bzl", "stub_repositories")

stub_repositories()

cmocka_repository(name = "cmocka")

version_repository(name = "poolproof_version")
