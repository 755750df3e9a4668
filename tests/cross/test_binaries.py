"""What the packed files hold, need and offer."""

import re
import zipfile
from collections.abc import Callable
from pathlib import Path

import pytest
from platforms import ARM, PLATFORM, WINDOWS

Call = Callable[..., str]
OBJDUMP = "aarch64-linux-gnu-objdump" if ARM else "objdump"
# Parts of every Windows 10. The api-ms-win-crt ones are its C runtime.
WINDOWS_DLLS = (
    r"api-ms-win-.*|advapi32|bcrypt|bcryptprimitives|kernel32|ntdll|oleaut32|pdh|powrprof|psapi|shell32|userenv|ws2_32"
)


@pytest.fixture
def binaries(stage: Path) -> list[Path]:
    names = ["bin/convexcut.exe", "bin/convexcut.dll"] if WINDOWS else ["bin/convexcut", "lib/libconvexcut.so"]
    return [stage / "package" / name for name in names]


def test_they_need_only_the_system(binaries: list[Path], call: Call) -> None:
    for binary in binaries:
        headers = call(OBJDUMP, "-p", binary)
        if WINDOWS:
            needed, known = re.findall(r"dll name: (.*)\.dll", headers.lower()), WINDOWS_DLLS
        else:
            needed, known = re.findall(r"NEEDED +(.*)\.so", headers), r"lib(c|m|dl|pthread)|ld-linux.*"
            assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", headers))) <= 28
        assert needed and [name for name in needed if not re.fullmatch(known, name)] == []


def test_the_library_offers_the_api_alone(binaries: list[Path], stage: Path, call: Call) -> None:
    header = re.sub(r"/\*.*?\*/", "", (stage / "package/include/convexcut.h").read_text(), flags=re.DOTALL)
    if WINDOWS:
        table = call(OBJDUMP, "-p", binaries[1]).split("[Ordinal/Name Pointer] Table\n")[1].split("\n\n")[0]
    else:
        table = call("nm", "--dynamic", "--defined-only", binaries[1])
    assert {line.split()[-1] for line in table.splitlines()} == set(re.findall(r"(convexcut_\w+)\(", header))


def test_the_jar_and_the_wheel_hold_the_same_files(binaries: list[Path], stage: Path, dist: Path) -> None:
    command, library = binaries
    with zipfile.ZipFile(dist / "ConvexCut_.jar") as jar:
        assert jar.read(f"{PLATFORM}/{library.name}") == library.read_bytes()
    assert (stage / "site/convexcut" / library.name).read_bytes() == library.read_bytes()
    assert (stage / "site/bin" / command.name).read_bytes() == command.read_bytes()
