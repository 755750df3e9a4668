#!/bin/bash
# Builds, installs and tests the Python package, and leaves it installed in .venv. Arguments go to pytest.
# Run `cargo build --release` first: the wheel reuses its HiGHS. The widget's tests need Xvfb and Qt's X11 libraries.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
cd "$root"
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$root/target}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

[ -x .venv/bin/python ] || python3 -m venv .venv
python=$root/.venv/bin/python
"$python" -m pip install -q -r bindings/python/requirements-test.txt

# This builds the wheel from the sdist, so that a file missing from the sdist fails here.
"$python" -m build --outdir "$scratch/dist" .
scripts/check_licences.py "$scratch"/dist/*
wheel=$(echo "$scratch"/dist/*.whl)

"$python" -m venv --without-pip "$scratch/clean"
"$python" -m pip --python "$scratch/clean/bin/python" install -q --no-compile "$wheel"
"$python" -m pip uninstall -q -y convexcut
"$python" -m pip install -q "${wheel}[napari,dask]"

"$python" -m mypy --config-file bindings/python/mypy.ini
.venv/bin/npe2 validate --imports convexcut
CONVEXCUT_CLEAN_ENV=$scratch/clean xvfb-run -a -s "-screen 0 1400x1000x24" \
    "$python" -m pytest bindings/python/tests "$@"
