#!/bin/bash
# Builds, installs and tests the Python package, and leaves it installed in .venv. Arguments go to pytest.
# Run `cargo build --release` first: the wheel reuses that build. The widget's tests need Xvfb and Qt's X11 libraries.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
cd "$root"
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

[ -x .venv/bin/python ] || python3 -m venv .venv
python=$root/.venv/bin/python
"$python" -m pip install -q -r bindings/python/requirements-test.txt

"$python" -m build --sdist --wheel --outdir "$scratch/dist" .
scripts/check_licences.py "$scratch"/dist/*
wheel=$(echo "$scratch"/dist/*.whl)

# A file that is missing from the sdist fails here: the crate must compile from it, and it must give the same wheel.
# The machine code is taken from the checkout, since making it again would take minutes and show nothing more.
tar -xf "$scratch"/dist/*.tar.gz -C "$scratch" --one-top-level=sdist --strip-components=1
# The other opt-level keeps this check from outdating the build of the checkout, whose target folder it shares.
cargo check --release --locked --manifest-path "$scratch/sdist/Cargo.toml" \
    --config profile.release.package.convexcut.opt-level=0
CONVEXCUT_PREBUILT=$CARGO_TARGET_DIR/release "$python" -m build --wheel --outdir "$scratch/again" "$scratch/sdist"
"$python" -m zipfile --extract "$wheel" "$scratch/first"
"$python" -m zipfile --extract "$scratch"/again/*.whl "$scratch/second"
diff --recursive "$scratch/first" "$scratch/second"

"$python" -m venv --without-pip "$scratch/clean"
"$python" -m pip --python "$scratch/clean/bin/python" install -q --no-compile "$wheel"
"$python" -m pip uninstall -q -y convexcut
"$python" -m pip install -q "${wheel}[napari,dask]"

"$python" -m mypy --config-file bindings/python/mypy.ini
.venv/bin/npe2 validate --imports convexcut
CONVEXCUT_CLEAN_ENV=$scratch/clean xvfb-run -a -s "-screen 0 1400x1000x24" \
    "$python" -m pytest bindings/python/tests "$@"
