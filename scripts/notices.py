#!/usr/bin/env python3
"""Writes THIRD-PARTY-NOTICES.txt from the sources of the crates that the command and the libraries link.

Run it after each change to Cargo.lock. With --check it only says whether the file is current.
"""

import argparse
import json
import re
import subprocess
import sys
import textwrap
from collections import defaultdict
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
OUTPUT = ROOT / "THIRD-PARTY-NOTICES.txt"
WIDTH = 100

# A folder for each crate that is published without its licence files, which holds them.
SUPPLIED = ROOT / "scripts" / "licences"

# The platforms for which files are shipped. One list of notices serves them all.
TARGETS = [
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-msvc",
    "x86_64-pc-windows-gnullvm",
]

# The licences that ask for no more than a notice. A crate under any other needs a decision.
PERMISSIVE = {
    "0BSD",
    "Apache-2.0",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "IJG",
    "MIT",
    "MIT-0",
    "Unicode-3.0",
    "Unlicense",
    "Zlib",
}

# The names of licence files. They are searched for at any depth, to find those of bundled C and C++ sources.
LICENCE_FILE = re.compile(
    r"(licen[cs]e|copying|copyright|notice|third.party.notices)(?!.*\.(rs|py|c|h)$)", re.IGNORECASE
)

# Licence files that do not apply, by the start of their paths within a crate.
LEFT_OUT = {
    "highs-sys": ("HiGHS/highspy",),  # HiGHS's Python packages are not built.
    "libz-sys": ("src/zlib-ng", "src/zlib/contrib"),  # Only zlib itself is built.
    "lz4-sys": ("liblz4/contrib", "liblz4/examples", "liblz4/programs", "liblz4/tests"),  # Only the library is built.
    "snappy_src": ("snappy/COPYING.notestdata",),  # It repeats a part of snappy/COPYING.
    "zstd-sys": ("zstd/COPYING",),  # zstd offers the BSD licence or the GPL, and the first is taken.
}

INTRODUCTION = """\
Third-party notices

convexcut itself is under the MIT or the Apache 2.0 licence: see LICENSE-MIT and LICENSE-APACHE.

Its command and its libraries hold the Rust crates that are listed below, or those of them that a
platform needs. The crate highs-sys bundles the solver HiGHS. The crates blosc-src, libz-sys,
lz4-sys, snappy_src and zstd-sys bundle the compression libraries of those names. Where a crate
offers the MIT licence as one of several, the text of the Apache licence is not repeated.

Through the crate jpeg-encoder, this software is based in part on the work of the Independent JPEG
Group.

They also hold Rust's standard library, which is copyright of the Rust Project Contributors and is
used under the terms in LICENSE-APACHE.

scripts/notices.py generates this file.
"""

Crate = dict[str, Any]


def cargo(*arguments: str) -> str:
    command = ["cargo", *arguments, "--locked", "--quiet"]
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def linked_crates() -> list[Crate]:
    """Cargo's metadata of every crate that is linked on any platform. Build tools and macros are not linked."""
    targets = [f"--target={target}" for target in TARGETS]
    tree = cargo("tree", "--edges=normal,no-proc-macro", "--prefix=none", *targets)
    linked = set(re.findall(r"^(\S+) v(\S+)", tree, re.MULTILINE))
    platforms = [f"--filter-platform={target}" for target in TARGETS]
    crates = json.loads(cargo("metadata", "--format-version=1", *platforms))["packages"]
    foreign = [crate for crate in crates if crate["source"] and (crate["name"], crate["version"]) in linked]
    return sorted(foreign, key=lambda crate: (crate["name"], crate["version"]))


def choices(crate: Crate) -> list[list[str]]:
    """The licences of a crate: one from each inner list applies."""
    parts = (crate["license"] or "no stated licence").split(" AND ")
    return [[name.strip("() ") for name in re.split(" OR |/", part)] for part in parts]


def licence_files(crate: Crate) -> dict[str, str]:
    """The text of each licence file of a crate that applies, by its path within the crate."""
    folder = SUPPLIED / crate["name"] if (SUPPLIED / crate["name"]).exists() else Path(crate["manifest_path"]).parent
    found = [path for path in folder.rglob("*") if LICENCE_FILE.match(path.name) and path.is_file()]
    names = sorted(path.relative_to(folder).as_posix() for path in found)
    names = [name for name in names if not name.startswith(LEFT_OUT.get(crate["name"], ()))]
    own = [name for name in names if "/" not in name]
    if all("MIT" in offered for offered in choices(crate)) and any("MIT" in name.upper() for name in own):
        names = [name for name in names if name not in own or "APACHE" not in name.upper()]
    return {name: (folder / name).read_text("utf-8", errors="replace") for name in names}


def describe(crate: Crate, has_own_file: bool) -> str:
    """A crate's entry in the list."""
    lines = [f"{crate['name']} {crate['version']}: {crate['license']}"]
    if crate["repository"]:
        lines.append(f"    {crate['repository']}")
    if not has_own_file:
        if not all("MIT" in offered for offered in choices(crate)):
            sys.exit(f"{crate['name']} has no licence file, and its terms are not those of LICENSE-MIT")
        authors = ", ".join(author.split(" <")[0] for author in crate["authors"]) or "its authors"
        lines.append(f"    Copyright {authors}. It has no licence file; its terms are those in LICENSE-MIT.")
    return "\n".join(lines)


def notices(crates: list[Crate]) -> str:
    """The whole file: the list of crates, and then each distinct text once, under the files that hold it."""
    entries = []
    texts: dict[str, str] = {}
    holders = defaultdict(list)
    for crate in crates:
        if not all(PERMISSIVE.intersection(offered) for offered in choices(crate)):
            sys.exit(f"{crate['name']} is under {crate['license']}, which may ask for more than a notice")
        files = licence_files(crate)
        entries.append(describe(crate, has_own_file=any("/" not in name for name in files)))
        for name, text in files.items():
            words = " ".join(text.split())
            texts.setdefault(words, "\n".join(line.rstrip() for line in text.splitlines()).strip("\n"))
            holders[words].append(f"{crate['name']}/{name}")

    sections = [INTRODUCTION, "\n".join(entries) + "\n"]
    for words, text in texts.items():
        heading = textwrap.fill(", ".join(dict.fromkeys(holders[words])), WIDTH, break_on_hyphens=False)
        sections.append(f"{'=' * WIDTH}\n{heading}\n{'-' * WIDTH}\n\n{text}\n")
    return "\n".join(sections)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="fail if the file is not current, and leave it as it is")
    check = parser.parse_args().check
    current = notices(linked_crates()).encode()
    if not check:
        OUTPUT.write_bytes(current)
    elif not OUTPUT.exists() or OUTPUT.read_bytes() != current:
        sys.exit(f"{OUTPUT.name} does not match Cargo.lock; run scripts/notices.py")


if __name__ == "__main__":
    main()
