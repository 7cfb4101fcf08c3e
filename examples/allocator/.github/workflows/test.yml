# Runs the tests. A pull request is also fuzzed, and fails only for what its base does not have.
name: Test
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v7
        with:
          path: head
          submodules: true
      - name: Install clang
        run: sudo apt-get update && sudo apt-get install -y clang libclang-rt-dev llvm
      - name: Test
        run: cd head && bazel test //...
      - if: github.event_name == 'pull_request'
        uses: actions/checkout@v7
        with:
          ref: ${{ github.event.pull_request.base.sha }}
          path: base
          submodules: true
      # The pull request that adds poolproof has no base to compare with.
      - name: Build the base
        id: base
        if: hashFiles('base/adapter.c') != ''
        run: cd base && bazel build //:arena_test.so && cp bazel-bin/arena_test.so ../base.so
      - name: Fuzz against the base
        if: steps.base.outcome == 'success'
        run: cd head && bazel run //:arena_test.poolproof -- fuzz --baseline ../base.so --dir ../campaign --time 300
      - if: failure()
        uses: actions/upload-artifact@v7
        with:
          name: findings
          path: |
            campaign/findings
            head/bazel-testlogs/arena_test/test.outputs
