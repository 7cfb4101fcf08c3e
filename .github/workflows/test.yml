# Runs `tools/bazel test //...` on Debian, with the packages that .ci/run installs.
name: Test
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}
jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    container:
      image: debian:12
      # LeakSanitizer needs ptrace, and the sanitizers of clang 14 need `personality`.
      options: --init --cap-add SYS_PTRACE --security-opt seccomp=unconfined
    steps:
      - name: Install git
        run: apt-get update && apt-get install -y ca-certificates git
      - uses: actions/checkout@v7
      - run: .ci/run tests
