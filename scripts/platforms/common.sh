# The platforms, the folders and the tools that the steps of scripts/cross share. Each step sources this.
# shellcheck shell=bash disable=SC2034
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
out=$(realpath -m "${CARGO_TARGET_DIR:-target}")/cross
tools=$out/tools dist=$out/dist
rust=1.94.0 glibc=2.28

# Sets the names by which each tool knows a platform. The argument is the name of JNA's folder for that platform.
describe() {
    case $1 in
    linux-x86-64 | linux-aarch64)
        local processor=${1#linux-} && processor=${processor/-/_}
        triple=$processor-unknown-linux-gnu zig_target=$processor-linux-gnu.$glibc
        wheel_tag=manylinux_${glibc/./_}_$processor library=libconvexcut.so exe=
        ;;
    win32-x86-64)
        triple=x86_64-pc-windows-gnullvm zig_target=x86_64-windows-gnu
        wheel_tag=win_amd64 library=convexcut.dll exe=.exe
        ;;
    esac
    built=$out/$triple/release
}

# Installs packages from conda-forge into a folder of tools, unless it was already made with the same arguments.
# Usage: from_conda FOLDER ARGUMENT...
from_conda() {
    local folder=$tools/$1 && shift
    [[ $(cat "$folder/.made" 2>/dev/null) != "$*" ]] || return 0
    if ! command -v micromamba >/dev/null; then
        echo "micromamba is missing. Install it as https://mamba.readthedocs.io says." >&2
        exit 1
    fi
    rm -rf "$folder"
    micromamba create --yes --quiet --prefix "$folder" --override-channels --channel conda-forge "$@"
    echo "$*" >"$folder/.made"
}

# Puts a fixed release of Rust on the PATH, with the standard libraries of the other platforms.
use_rust() {
    local libraries=(rust-std-{{x86_64,aarch64}-unknown-linux-gnu,x86_64-pc-windows-msvc,aarch64-apple-darwin}"=$rust")
    from_conda rust --no-deps "rust=$rust" "rust-src=$rust" "${libraries[@]}"
    export PATH=$tools/rust/bin:$PATH
}

# Installs packages into one virtual environment, and puts that on the PATH.
use_python() {
    [[ -x $tools/python/bin/python ]] || python3 -m venv "$tools/python"
    export PATH=$tools/python/bin:$PATH PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ROOT_USER_ACTION=ignore
    pip install --quiet --no-compile "$@"
}

# Zig is the C and C++ compiler of every platform. It brings their headers, and links its own C++ library statically.
use_zig() {
    use_python ziglang==0.15.2 cargo-zigbuild==0.24.1
    export ZIG_GLOBAL_CACHE_DIR=$tools/zig ZIG_LOCAL_CACHE_DIR=$tools/zig CARGO_ZIGBUILD_CACHE_DIR=$tools/zigbuild
}
