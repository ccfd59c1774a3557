name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  # Other people's scenes and the scripts that install their programs are kept out of this
  # repository, in ../shared beside the checkout. A runner that has them runs every check: set the
  # variable FULL_CI_RUNNER to its label. It must be Debian and run jobs as root, for apt.
  full:
    # Code from a fork does not get root on a runner of ours.
    if: vars.FULL_CI_RUNNER != '' && !github.event.pull_request.head.repo.fork
    runs-on: ${{ vars.FULL_CI_RUNNER }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - uses: actions/setup-node@v4
        with:
          node-version: 22
      - run: bash .ci/run

  # Without ../shared, the tests that need it skip.
  go:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - run: git config --global core.autocrlf false # tests compare bytes
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - run: go vet ./...
      - run: go test ./...

  npm:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-go@v5
        with:
          go-version-file: go.mod
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm
      - run: npm ci
      - run: npm run lint
      - run: npm run types
      - run: CHROMIUM=$(command -v google-chrome) npm test
      - run: .ci/install-check
