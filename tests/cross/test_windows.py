"""What only Windows has: drive letters, names that ignore case, and files that cannot be replaced while open."""

import subprocess
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pytest
import tifffile
from platforms import WINDOWS
from scenes import objects, save

pytestmark = pytest.mark.skipif(not WINDOWS, reason="only for Windows")
Run = Callable[..., subprocess.CompletedProcess[str]]


@contextmanager
def held_open(stage: Path, path: Path) -> Iterator[Callable[[], object]]:
    """Has a Windows program read the file, until the block ends or what it yields is called."""
    hold = "import sys; file = open(sys.argv[1]); print('open', flush=True); sys.stdin.read()"
    with subprocess.Popen(
        [stage / "python", "-c", hold, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as reader:
        assert reader.stdin and reader.stdout and reader.stdout.readline().strip() == b"open"
        yield reader.stdin.close


@pytest.mark.parametrize("prefix", ["Z:", "\\\\?\\Z:"])
def test_paths_may_start_with_a_drive(run: Run, tmp_path: Path, prefix: str) -> None:
    save(tmp_path / "in.tif")
    folder = prefix + str(tmp_path).replace("/", "\\")
    run("segment", f"{folder}\\in.tif", "-o", f"{folder}\\out\\", cwd=tmp_path)
    assert objects(tifffile.imread(tmp_path / "out" / "in.tif")) == 3
    assert "overwrite the input" in run("segment", "in.tif", "-o", f"{folder}\\in.tif", cwd=tmp_path, status=2).stderr


def test_a_wildcard_may_start_with_a_drive(run: Run, tmp_path: Path) -> None:
    save(tmp_path / "a.tif")
    save(tmp_path / "b.tif")
    assert "in 2 images" in run("segment", "Z:" + f"{tmp_path}/*.tif".replace("/", "\\"), "-o", tmp_path / "out").stdout


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("-o IN.TIF", 2, "overwrite the input"),
        ("-o out.tif --report OUT.tif", 2, "overwrite another output"),
        ("-o out?.tif", 1, "which Windows forbids"),
    ],
)
def test_names_that_clash_or_are_forbidden(run: Run, tmp_path: Path, flags: str, status: int, cause: str) -> None:
    before = save(tmp_path / "in.tif").read_bytes()
    assert cause in run("segment", "in.tif", *flags.split(), cwd=tmp_path, status=status).stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_an_open_output_is_refused_before_the_work(run: Run, stage: Path, tmp_path: Path) -> None:
    save(tmp_path / "in.tif")
    (tmp_path / "t.csv").write_text("earlier")
    with held_open(stage, tmp_path / "t.csv"):
        done = run("segment", "in.tif", "-o", "out.tif", "--table", "t.csv", cwd=tmp_path, status=1)
    assert "t.csv: cannot be written: it is open in another program" in done.stderr
    assert {path.name for path in tmp_path.iterdir()} == {"in.tif", "t.csv"}
    assert (tmp_path / "t.csv").read_text() == "earlier"


def test_an_open_output_of_a_batch_fails_alone(run: Run, stage: Path, tmp_path: Path) -> None:
    images, earlier = [save(tmp_path / name) for name in ("a.tif", "b.tif")], save(tmp_path / "out" / "a.tif")
    with held_open(stage, earlier):
        assert "3 objects in 1 image, 1 failed" in run("segment", *images, "-o", tmp_path / "out", status=1).stdout
    assert earlier.read_bytes() == images[0].read_bytes()
    assert {path.name for path in earlier.parent.iterdir()} == {"a.tif", "b.tif"}


def test_an_output_that_is_open_for_a_moment_is_replaced(run: Run, stage: Path, tmp_path: Path) -> None:
    image, earlier = save(tmp_path / "in.tif"), save(tmp_path / "out.tif")
    with held_open(stage, earlier) as release:
        threading.Timer(1, release).start()
        run("segment", image, "-o", earlier)
    assert objects(tifffile.imread(earlier)) == 3
