# Keeps a build of each commit on main, with which a pull request tells old crashes from new ones.
# These artifacts' names hold the sanitizer and the commit.
name: Keep the fuzz targets
on:
  push:
    branches: [main]
permissions: read-all
jobs:
  build:
    runs-on: ubuntu-latest
    strategy:
      fail-fast: false
      matrix:
        sanitizer: [address, undefined]
    steps:
      - uses: google/clusterfuzzlite/actions/build_fuzzers@v1
        with:
          language: c
          sanitizer: ${{ matrix.sanitizer }}
          upload-build: true
          github-token: ${{ secrets.GITHUB_TOKEN }}
