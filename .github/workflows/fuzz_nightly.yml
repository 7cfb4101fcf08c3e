# Grows the corpus under each sanitizer in turn, and then prunes it.
#
# The corpus is kept as an artifact. Its name holds no sanitizer, and a name may be used once in a
# run, so the three take a run each instead of a matrix. Each starts from the corpus of the last.
name: Fuzz nightly
on:
  schedule:
    - cron: '17 1 * * *'
    - cron: '17 3 * * *'
    - cron: '17 5 * * *'
  workflow_dispatch:
permissions: read-all
concurrency: corpus
env:
  TONIGHT_SANITIZER: ${{ github.event.schedule == '17 3 * * *' && 'undefined' || 'address' }}
  TONIGHT_MODE: ${{ github.event.schedule == '17 5 * * *' && 'prune' || 'batch' }}
jobs:
  fuzz:
    runs-on: ubuntu-latest
    steps:
      - uses: google/clusterfuzzlite/actions/build_fuzzers@v1
        with:
          language: c
          sanitizer: ${{ env.TONIGHT_SANITIZER }}
          github-token: ${{ secrets.GITHUB_TOKEN }}
      - uses: google/clusterfuzzlite/actions/run_fuzzers@v1
        with:
          language: c
          mode: ${{ env.TONIGHT_MODE }}
          fuzz-seconds: 3600
          sanitizer: ${{ env.TONIGHT_SANITIZER }}
          github-token: ${{ secrets.GITHUB_TOKEN }}
