# Runs the linters and the tests of every language. Tests that need the reference data in ../shared are skipped.
name: test

on:
  push:
    branches: ["**"]
  pull_request:

permissions:
  contents: read

# A new push to a branch ends the run of the one before.
concurrency:
  group: test-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - uses: actions/setup-java@v6
        with:
          distribution: temurin
          java-version: "17"
      - uses: dtolnay/rust-toolchain@stable
        with:
          components: clippy, rustfmt
      # The scripts install actionlint, and Rust's libraries for other platforms, with micromamba.
      - uses: mamba-org/setup-micromamba@v3
        with:
          init-shell: none
      - run: scripts/test
      - run: scripts/cross lint
      - name: Test the widget's previews on the oldest napari that it supports
        run: |
          .venv/bin/pip install napari==0.6.0
          xvfb-run -a -s "-screen 0 1400x1000x24" .venv/bin/pytest bindings/python/tests/test_napari*.py -k preview
