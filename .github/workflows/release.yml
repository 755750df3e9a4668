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
            library: lib/libconvexcut.so
          - platform: linux-aarch64
            runner: ubuntu-24.04-arm
            container: quay.io/pypa/manylinux_2_28_aarch64
            library: lib/libconvexcut.so
          - platform: darwin-x86-64
            runner: macos-15-intel
            library: lib/libconvexcut.dylib
          - platform: darwin-aarch64
            runner: macos-15
            library: lib/libconvexcut.dylib
          - platform: win32-x86-64
            runner: windows-2022
            library: bin/convexcut.dll
    runs-on: ${{ matrix.runner }}
    container: ${{ matrix.container }}
    timeout-minutes: 90
    env:
      MACOSX_DEPLOYMENT_TARGET: "11.0"
      PACKAGE: convexcut-${{ matrix.platform }}
    steps:
      - uses: actions/checkout@v7
      - if: matrix.container
        run: |
          dnf install -y clang-devel
          echo /opt/python/cp312-cp312/bin >> "$GITHUB_PATH"
      - if: ${{ !matrix.container }}
        uses: actions/setup-python@v7
        with:
          python-version: "3.12"
      - uses: dtolnay/rust-toolchain@stable
      - if: runner.os == 'Windows' # .cargo/config.toml says why Windows needs Ninja.
        run: python -m pip install ninja

      # The jar takes the installed library: on macOS scripts/install signs it, which Intel's linker does not do.
      - name: Build the C package
        run: |
          scripts/install "$PWD/$PACKAGE"
          mkdir -p dist natives/${{ matrix.platform }}
          cp -L "$PACKAGE/${{ matrix.library }}" natives/${{ matrix.platform }}
          if [ "$RUNNER_OS" = Windows ]; then
            python -m zipfile --create "dist/$PACKAGE.zip" "$PACKAGE"
          else
            tar czf "dist/$PACKAGE.tar.gz" "$PACKAGE"
          fi
      - name: Check that the DLL and the command need no runtime of Visual Studio
        if: runner.os == 'Windows'
        run: test -z "$(grep -aliE '(msvcp|vcruntime)[0-9_]+\.dll' "$PACKAGE"/bin/convexcut.*)"
      - name: Check the signature and the oldest macOS
        if: runner.os == 'macOS'
        run: |
          codesign --verify --strict natives/*/libconvexcut.dylib
          vtool -show-build natives/*/libconvexcut.dylib | grep -F "minos $MACOSX_DEPLOYMENT_TARGET"
      - name: Build and run the examples against it
        run: |
          cmake -S bindings/c/examples -B examples-build -DCMAKE_PREFIX_PATH="$PWD/$PACKAGE" \
            -DCMAKE_RUNTIME_OUTPUT_DIRECTORY_RELEASE="$PWD/$PACKAGE/bin" -DCMAKE_BUILD_TYPE=Release
          cmake --build examples-build --config Release
          "$PACKAGE/bin/fruit" fruit.tif
          "$PACKAGE/bin/segment" data/sample/nuclei.tif labels.tif
          "$PACKAGE/bin/convexcut" check labels.tif
          "$PACKAGE/bin/convexcut" solve tests/released/multicut -o solution.tif --method published

      - name: Build the wheel
        run: python -m pip wheel --no-deps --wheel-dir ${{ matrix.container && 'unrepaired' || 'dist' }} .
      - if: matrix.container
        run: auditwheel repair --wheel-dir dist unrepaired/*.whl
      - name: Install and run the wheel
        run: |
          python -m pip install dist/*.whl
          cd dist
          python -c "import convexcut, numpy; assert convexcut.segment(numpy.pad(numpy.ones((9, 9)), 3), mode='mask').max() == 1"

      - name: Check that the archive and the wheel hold the licences
        run: python scripts/check_licences.py dist/*

      - uses: actions/upload-artifact@v7
        with:
          name: dist-${{ matrix.platform }}
          path: dist
      - uses: actions/upload-artifact@v7
        with:
          name: natives-${{ matrix.platform }}
          path: natives

  jar:
    needs: build
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-java@v6
        with:
          distribution: temurin
          java-version: "17"
      - uses: actions/download-artifact@v8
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
          scripts/check_licences.py dist/*
      - uses: actions/upload-artifact@v7
        with:
          name: dist-all
          path: dist

  try-jar:
    needs: jar
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, architecture: x64 }
          - { runner: ubuntu-24.04-arm, architecture: aarch64 }
          - { runner: macos-15, architecture: aarch64 }
          - { runner: macos-15, architecture: x64 } # An Intel Java on an Apple processor.
          - { runner: windows-2022, architecture: x64 }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-java@v6
        with:
          distribution: zulu
          java-version: "21"
          architecture: ${{ matrix.architecture }}
      - uses: actions/download-artifact@v8
        with:
          name: dist-all
          path: jars
      - run: |
          mvn --batch-mode -f bindings/fiji dependency:copy-dependencies -DincludeScope=provided -DoutputDirectory=../../jars
          java -Djava.awt.headless=true -cp 'jars/*' tests/cross/TryJar.java data/sample/nuclei.tif labels.tif

  release:
    if: github.ref_type == 'tag'
    needs: try-jar
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v8
        with:
          pattern: dist-*
          path: dist
          merge-multiple: true
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft --generate-notes dist/*
        env:
          GH_TOKEN: ${{ github.token }}
