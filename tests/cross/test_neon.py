"""The hot loops of the ARM build are vector code."""

import re
import subprocess
from pathlib import Path

import pytest
from platforms import ARM

pytestmark = pytest.mark.skipif(not ARM, reason="only for ARM")


def dump(dist: Path, *flags: str) -> str:
    """The packed library has no names left, so this reads the objects that it is made of."""
    objects = dist.parent / "aarch64-unknown-linux-gnu/release/libconvexcut.rlib"
    command = ["aarch64-linux-gnu-objdump", *flags, str(objects)]
    return subprocess.run(command, capture_output=True, text=True, check=False).stdout


@pytest.mark.parametrize(
    ("mangled", "instruction", "least"),
    [
        ("7network6kernel", r"fmla\sv\d+\.4s", 24),  # Six pixels by four vectors.
        ("5solve4cuts", r"uqadd\sv\d+\.8h", 4),  # The 32 lanes of the shortest paths.
        ("5solve5bound(?:7cluster|5sweep)", r"fsub\sv\d+\.2d", 1),  # The recentring of a sweep.
    ],
    ids=["kernel", "paths", "sweep"],
)
def test_neon_is_used(dist: Path, mangled: str, instruction: str, least: int) -> None:
    # Each function has a section, whose name holds the crate and the module, also if it is a closure of that.
    sections = set(re.findall(rf" (\.text\._R\S*9convexcut{mangled}\S*)", dump(dist, "--section-headers")))
    assert sections
    code = dump(dist, "--disassemble", *(f"--section={name}" for name in sections))
    assert max(len(re.findall(instruction, function)) for function in code.split("Disassembly of section")) >= least
