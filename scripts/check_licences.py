#!/usr/bin/env python3
"""Checks that files which are shipped hold the project's licences and the third-party notices, unchanged."""

import argparse
import sys
import tarfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
REQUIRED = ("LICENSE-APACHE", "LICENSE-MIT", "THIRD-PARTY-NOTICES.txt")


def licence_files(package: Path) -> Iterator[tuple[str, bytes]]:
    """The name and contents of each file in a folder or an archive that has one of the required names."""
    if package.is_dir():
        yield from ((path.name, path.read_bytes()) for path in package.rglob("*") if path.name in REQUIRED)
    elif package.name.endswith(".tar.gz"):
        with tarfile.open(package) as tar:
            for member in tar:
                if Path(member.name).name in REQUIRED and (file := tar.extractfile(member)):
                    yield Path(member.name).name, file.read()
    else:
        with zipfile.ZipFile(package) as archive:
            yield from (
                (Path(name).name, archive.read(name)) for name in archive.namelist() if Path(name).name in REQUIRED
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("packages", nargs="+", type=Path, help="installed folders, wheels, jars, .zip or .tar.gz files")
    expected = {(name, (ROOT / name).read_bytes()) for name in REQUIRED}
    for package in parser.parse_args().packages:
        if missing := sorted(name for name, _ in expected.difference(licence_files(package))):
            sys.exit(f"{package} lacks the current {', '.join(missing)}")


if __name__ == "__main__":
    main()
