workspace(name = "poolproof")

load("//fuzz/adapters:libraries.bzl", "adapter_libraries")
load("//packaging:version.bzl", "version_repository")
load("//tools/build:cmocka.bzl", "cmocka_repository")
load("//tools/build:stubs.bzl", "stub_repositories")

stub_repositories()

cmocka_repository(name = "cmocka")

adapter_libraries(name = "adapter_libraries")

version_repository(name = "poolproof_version")
