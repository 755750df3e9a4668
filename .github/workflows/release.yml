# Builds the C package and a wheel for each platform, and one jar for them all. A tag such as v1.2.3 also drafts a release.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        # `platform` is the folder in which JNA looks for the library. The containers' old glibc serves old systems.
        include:
          - platform: linux-x86-64
            runner: ubuntu-24.04
            container: quay.io/pypa/manylinux_2_28_x86_64
            library: libconvexcut.so
          - platform: linux-aarch64
            runner: ubuntu-24.04-arm
            container: quay.io/pypa/manylinux_2_28_aarch64
            library: libconvexcut.so
          - platform: darwin-x86-64
            runner: macos-15-intel
            library: libconvexcut.dylib
          - platform: darwin-aarch64
            runner: macos-15
            library: libconvexcut.dylib
          - platform: win32-x86-64
            runner: windows-2022
            library: convexcut.dll
    runs-on: ${{ matrix.runner }}
    container: ${{ matrix.container }}
    env:
      MACOSX_DEPLOYMENT_TARGET: "11.0"
      PACKAGE: convexcut-${{ matrix.platform }}
    steps:
      - uses: actions/checkout@v4
      - if: matrix.container
        run: |
          dnf install -y clang-devel
          echo /opt/python/cp312-cp312/bin >> "$GITHUB_PATH"
      - if: ${{ !matrix.container }}
        uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: dtolnay/rust-toolchain@stable

      - name: Build the C package
        run: |
          scripts/install "$PWD/$PACKAGE"
          mkdir -p dist natives/${{ matrix.platform }}
          tar czf "dist/$PACKAGE.tar.gz" "$PACKAGE"
          cp target/release/${{ matrix.library }} natives/${{ matrix.platform }}
      - name: Build and run the examples against it
        run: |
          cmake -S bindings/c/examples -B examples-build -DCMAKE_PREFIX_PATH="$PWD/$PACKAGE" \
            -DCMAKE_RUNTIME_OUTPUT_DIRECTORY_RELEASE="$PWD/$PACKAGE/bin" -DCMAKE_BUILD_TYPE=Release
          cmake --build examples-build --config Release
          "$PACKAGE/bin/fruit" fruit.tif
          "$PACKAGE/bin/segment" data/sample/nuclei.tif labels.tif
          "$PACKAGE/bin/convexcut" check labels.tif

      - name: Build the wheel
        run: python -m pip wheel --no-deps --wheel-dir ${{ matrix.container && 'unrepaired' || 'dist' }} .
      - if: matrix.container
        run: auditwheel repair --wheel-dir dist unrepaired/*.whl
      - name: Install and run the wheel
        run: |
          python -m pip install dist/*.whl
          cd dist
          python -c "import convexcut, numpy; assert convexcut.segment(numpy.pad(numpy.ones((9, 9)), 3), mode='mask').max() == 1"

      - uses: actions/upload-artifact@v4
        with:
          name: dist-${{ matrix.platform }}
          path: dist
      - uses: actions/upload-artifact@v4
        with:
          name: natives-${{ matrix.platform }}
          path: natives

  jar:
    needs: build
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-java@v4
        with:
          distribution: temurin
          java-version: "17"
      - uses: actions/download-artifact@v4
        with:
          pattern: natives-*
          path: bindings/fiji/natives
          merge-multiple: true
      - name: Pack the jar and the source distribution
        run: |
          mvn --batch-mode -f bindings/fiji package
          test "$(unzip -Z1 bindings/fiji/target/ConvexCut_.jar | grep -cE '\.(so|dylib|dll)$')" = 5
          pipx run build --sdist
          cp bindings/fiji/target/ConvexCut_.jar dist
      - uses: actions/upload-artifact@v4
        with:
          name: dist-all
          path: dist

  release:
    if: github.ref_type == 'tag'
    needs: jar
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: dist-*
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft --generate-notes dist/*
        env:
          GH_TOKEN: ${{ github.token }}
