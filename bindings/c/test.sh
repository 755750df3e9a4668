#!/usr/bin/env bash
# Installs the package outside the checkout, and tests it as C and C++ programs use it. Linux only.
# Run `cargo build --release` first. It needs gcc, g++, binutils, cmake, pkg-config, valgrind and shellcheck.
#
# Usage: bindings/c/test.sh [CHECK]...        with no names, every check
# shellcheck disable=SC2317  # The checks are called by name.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
root=$(cd "$here/../.." && pwd)
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

# The package is moved after it is installed, so nothing in it may name its prefix.
"$root/scripts/install" "$scratch/first"
prefix=$scratch/prefix
mv "$scratch/first" "$prefix"
export PKG_CONFIG_PATH=$prefix/lib/pkgconfig LD_LIBRARY_PATH=$prefix/lib PATH=$prefix/bin:$PATH
cd "$scratch"
cp -r "$here/examples" "$root/data/sample/nuclei.tif" .

read -ra package <<<"$(pkg-config --cflags --libs convexcut)"
warnings=(-Wall -Wextra -Wpedantic -Wshadow -Werror)
gcc -std=c99 "${warnings[@]}" -g -c "$here/tests/check.c" "${package[@]}"

build() {
    gcc -std=c99 "${warnings[@]}" -g "$here/tests/$1.c" check.o -o "$1" "${package[@]}" -pthread -lm "${@:2}"
}
# The tests print nothing unless they fail, and nor may the library.
silent() {
    "$@" >printed 2>&1 || { cat printed && return 1; }
    diff /dev/null printed
}
# Rayon's queues keep their last blocks behind tagged pointers, which count as "possibly lost".
memcheck() {
    silent valgrind --quiet --error-exitcode=1 --fair-sched=yes --leak-check=full \
        --show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect "$@"
}
declared() { grep -v '^ *[/]\?\*' "$prefix/include/convexcut.h" | grep -o 'convexcut_[a-z_]*(' | tr -d '(' | sort; }
called_by() { nm --undefined-only "$@" | grep -o 'convexcut_[a-z_]*$' | sort -u; }

check_scripts() { shellcheck "$here/test.sh" "$root/scripts/install"; }

check_licences() { "$root/scripts/check_licences.py" "$prefix"; }

check_headers() {
    gcc -std=c99 "${warnings[@]}" -Wconversion -Wstrict-prototypes -fsyntax-only -xc "$prefix/include/convexcut.h"
    g++ -std=c++17 "${warnings[@]}" -Wconversion -fsyntax-only -xc++ "$prefix/include/convexcut.hpp"
}

check_docs() {
    local language
    for language in c cpp; do
        awk -v fence="\`\`\`$language" '/^```/ { inside = $0 == fence; next } inside' \
            "$root/docs/c.md" >"docs.$language"
        gcc "${warnings[@]}" -fsyntax-only "docs.$language" -I"$prefix/include"
        test -s "docs.$language"
    done
}

check_exports() {
    diff <(declared) <(nm --dynamic --defined-only "$prefix/lib/libconvexcut.so" | awk '{ print $3 }' | sort)
    diff <(declared) <(nm --extern-only --defined-only "$prefix/lib/libconvexcut.a" |
        awk 'NF == 3 && $3 !~ /^convexcut_private_/ { print $3 }' | sort)
    readelf --dynamic "$prefix/lib/libconvexcut.so" >dynamic
    grep -F 'soname: [libconvexcut.so.1]' dynamic
    grep -F NODELETE dynamic
    diff /dev/null <(grep NEEDED dynamic | grep -Ev '\[(lib(c|m|dl|pthread|gcc_s|stdc\+\+)\.so|ld-linux)')
}

check_abi() {
    build abi_v1 -std=c11
    ./abi_v1
    diff <(declared) <(called_by abi_v1)
}

check_api() {
    local suite suites=(options arrays nulls files segment measure edits analysis batch solve threads) status=0
    for suite in "${suites[@]}"; do
        build "$suite"
        memcheck "./$suite" || status=1
    done
    # Learning and the networks for cells and heaps would take minutes under valgrind.
    for suite in learn layers overlap tiles; do
        build "$suite" -fsanitize=address
        silent "./$suite" || status=1
    done
    diff <(declared) <(called_by "${suites[@]}" learn layers overlap tiles)
    return $status
}

check_leaks() {
    build leaks -fsanitize=address
    silent ./leaks
}

check_memory_cap() {
    build memory
    silent ./memory
}

check_unload() {
    gcc -std=c11 "${warnings[@]}" -g -rdynamic "$here/tests/unload.c" -o unload -I"$prefix/include" -pthread -ldl
    silent ./unload
}

check_wrapper() {
    g++ -std=c++17 "${warnings[@]}" -g -fsanitize=address,undefined \
        "$here/tests/wrapper.cpp" check.o -o wrapper "${package[@]}"
    silent ./wrapper
}

check_static() {
    local flags
    read -ra flags <<<"$(pkg-config --cflags --libs --static convexcut | sed 's/-lconvexcut/-l:libconvexcut.a/')"
    g++ -std=c++17 "${warnings[@]}" "$here/tests/own_highs.cpp" check.o -o own_highs "${flags[@]}"
    LD_LIBRARY_PATH='' silent ./own_highs
    # The reader of Zarr needs code that runs before main, which a linker may leave out.
    gcc -std=c99 "${warnings[@]}" "$here/tests/same_labels.c" check.o -o same_labels_static "${flags[@]}"
    for name in static.tif static.zarr; do convexcut segment nuclei.tif -o "$name"; done
    LD_LIBRARY_PATH='' silent ./same_labels_static static.tif static.zarr
}

check_examples() {
    build same_labels
    gcc -std=c99 "${warnings[@]}" examples/segment.c -o example "${package[@]}"
    ./example nuclei.tif by-pkg-config.tif split 0.6
    convexcut segment nuclei.tif -o by-command.tif --split 0.6
    ./same_labels by-pkg-config.tif by-command.tif

    cmake -S examples -B build -DCMAKE_PREFIX_PATH="$prefix" -DCMAKE_CXX_FLAGS="${warnings[*]}"
    cmake --build build
    LD_LIBRARY_PATH='' build/segment nuclei.tif by-cmake.tif split 0.6
    ./same_labels by-cmake.tif by-command.tif
    LD_LIBRARY_PATH='' build/fruit fruit.tif fruit-problem | tee picture
    convexcut solve fruit-problem -o fruit-by-command.tif --gap 0.2
    ./same_labels fruit.tif fruit-by-command.tif
    sed -n 12p picture | grep -E '^\.+O+A+\.+$' # The row through both patches of glare.
}

[[ $# -gt 0 ]] || set -- scripts licences headers docs exports abi api leaks memory_cap unload wrapper static examples
passed=0 failed=0
set +e # A check in an `if` or before `||` would run on past its first failure.
for name; do
    started=$SECONDS
    (
        set -e
        "check_$name"
    ) >log 2>&1
    status=$?
    if [[ $status -eq 0 ]]; then
        echo "ok     $name ($((SECONDS - started)) s)" && passed=$((passed + 1))
    else
        echo "FAILED $name" && cat log && failed=$((failed + 1))
    fi
done
echo "$passed passed, $failed failed"
[[ $failed -eq 0 ]]
