"""The programs of bindings/c, built against the packed library."""

import resource
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
import tifffile
from platforms import ARM, WINDOWS

ROOT = Path(__file__).resolve().parents[2]
TESTS, EXAMPLES = ROOT / "bindings/c/tests", ROOT / "bindings/c/examples"
Call = Callable[..., str]
Build = Callable[..., list[object]]


@pytest.fixture
def build(stage: Path, call: Call, tmp_path: Path) -> Build:
    """Compiles a program, and returns the command line that runs it."""

    def build(source: Path, *flags: str, linked: bool = True) -> list[object]:
        package, program = stage / "package", tmp_path / ("program.exe" if WINDOWS else "program")
        # Without -O, Zig would add its checks for undefined behaviour.
        common = ["-O1", "-Wall", "-Wextra", "-Werror", f"-I{package}/include"]
        library = [package / "lib" / ("convexcut.lib" if WINDOWS else "libconvexcut.so")] if linked else []
        if linked and source.parent == TESTS:
            call(stage / "cc", *common, "-c", TESTS / "check.c", "-o", "check.o")
            library.insert(0, tmp_path / "check.o")
        compiler = stage / ("c++" if source.suffix == ".cpp" else "cc")
        call(compiler, *common, source, *library, "-o", program, "-lpthread", *flags)
        return [stage / "run", program]

    return build


@pytest.mark.parametrize(
    "name",
    ["options", "arrays", "nulls", "files", "segment", "measure", "edits", "layers", "solve", "threads", "learn"],
)
def test_the_api(build: Build, call: Call, name: str) -> None:
    assert call(*build(TESTS / f"{name}.c")) == ""


def test_the_abi_of_the_first_release(build: Build, call: Call) -> None:
    call(*build(TESTS / "abi_v1.c"))


def test_the_cpp_wrapper(build: Build, call: Call) -> None:
    assert call(*build(TESTS / "wrapper.cpp")) == ""


def test_a_cap_on_memory(build: Build, call: Call) -> None:
    """Neither emulator lets a program cap itself. Under Wine a cap on data acts as Windows's limit on commits does."""
    kind, size = (resource.RLIMIT_DATA, 600 << 20) if WINDOWS else (resource.RLIMIT_AS, 800 << 20)
    cap = (lambda: resource.setrlimit(kind, (size, size))) if WINDOWS or ARM else None
    assert call(*build(TESTS / "memory.c"), preexec_fn=cap) == ""


def test_the_library_can_be_unloaded(build: Build, call: Call) -> None:
    if WINDOWS:
        assert call(*build(Path(__file__).with_name("unload_windows.c"), linked=False)) == ""
    else:
        assert call(*build(TESTS / "unload.c", "-rdynamic", "-ldl", linked=False)) == ""


def test_the_examples_give_the_commands_labels(build: Build, call: Call, command: Path, tmp_path: Path) -> None:
    tifffile.imwrite(tmp_path / "in.tif", tifffile.imread(ROOT / "data/sample/nuclei.tif")[:96, :96])
    call(*build(EXAMPLES / "segment.c"), "in.tif", "a.tif", "split", "0.6")
    call(command, "segment", "in.tif", "-o", "a.command.tif", "--split", "0.6")
    call(*build(EXAMPLES / "fruit.cpp"), "b.tif", "problem")
    call(command, "solve", "problem", "-o", "b.command.tif", "--gap", "0.2")
    for name in "ab":
        labels = tifffile.imread(tmp_path / f"{name}.tif")
        assert labels.max() > 1 and np.array_equal(labels, tifffile.imread(tmp_path / f"{name}.command.tif"))
