# ClusterFuzzLite grows a corpus each night, and prunes it afterwards. It keeps the corpus as an
# artifact, whose name may be used once in a run, so each of the two has a run of its own.
name: Fuzz nightly
on:
  schedule:
    - cron: '17 1 * * *'
    - cron: '17 5 * * *'
  workflow_dispatch:
permissions: read-all
jobs:
  fuzz:
    runs-on: ubuntu-latest
    steps:
      - uses: google/clusterfuzzlite/actions/build_fuzzers@v1
        with:
          language: c
          github-token: ${{ secrets.GITHUB_TOKEN }}
      - uses: google/clusterfuzzlite/actions/run_fuzzers@v1
        with:
          language: c
          mode: ${{ github.event.schedule == '17 5 * * *' && 'prune' || 'batch' }}
          fuzz-seconds: 3600
          github-token: ${{ secrets.GITHUB_TOKEN }}
