# Fuzzes each pull request, from the nightly corpus. A crash counts only if the build that
# fuzz_build.yml kept of the base does not have it too.
name: Fuzz a pull request
on:
  pull_request:
permissions: read-all
concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true
jobs:
  fuzz:
    runs-on: ubuntu-latest
    # The name of a crash's artifact holds no sanitizer, and may be used once in a run.
    # So the jobs take turns, and the first crash ends them.
    strategy:
      max-parallel: 1
      fail-fast: true
      matrix:
        sanitizer: [address, undefined]
    steps:
      - uses: google/clusterfuzzlite/actions/build_fuzzers@v1
        with:
          language: c
          sanitizer: ${{ matrix.sanitizer }}
          github-token: ${{ secrets.GITHUB_TOKEN }}
      - uses: google/clusterfuzzlite/actions/run_fuzzers@v1
        with:
          language: c
          mode: code-change
          fuzz-seconds: 300
          sanitizer: ${{ matrix.sanitizer }}
          github-token: ${{ secrets.GITHUB_TOKEN }}
