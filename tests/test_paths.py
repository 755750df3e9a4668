"""Names of files as users type them, in the shells of Windows too."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from subprocess import CompletedProcess

import pytest
import tifffile
from platforms import WINDOWS, spelt
from scenes import discs, objects, read_table, save

Run = Callable[..., CompletedProcess[str]]
MASK = (discs() > 1000).astype("uint8")


@pytest.mark.parametrize("folder", ["my images/Zoë's 細胞 (1)", "/".join(["long" * 20] * 4)], ids=["accents", "long"])
def test_any_folder_serves_for_inputs_and_outputs(run: Run, tmp_path: Path, folder: str) -> None:
    save(tmp_path / folder / "noyau é.tif", MASK)
    given = [f"{folder}/noyau é.tif", "-o", f"{folder}/résultats/", "--table", f"{folder}/µ.csv"]
    run("segment", *map(spelt, given), "--max-size", 1, cwd=tmp_path)  # An earlier result, without objects.
    done = run("segment", *map(spelt, given), cwd=tmp_path)
    assert done.stdout.startswith(spelt(f"{folder}/résultats/noyau é.tif: 3 objects"))
    assert [objects(tifffile.imread(path)) for path in (tmp_path / folder / "résultats").iterdir()] == [3]
    assert read_table(tmp_path / folder / "µ.csv")["file"] == [spelt(given[0])] * 3


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("day 1/*.tif", ["day 1/a[1].tif", "day 1/a1.tif", "day 1/é.tif"]),
        ("day ?/?.tif", ["day 1/é.tif", "day 2/b.tif"]),
        ("day 1/a[1]*", ["day 1/a[1].tif"]),
        ("day 1/.*.tif", ["day 1/._a1.tif"]),
    ],
)
def test_wildcards_that_the_shell_left_are_expanded(run: Run, tmp_path: Path, pattern: str, names: list[str]) -> None:
    for name in ["day 1/a1.tif", "day 1/a[1].tif", "day 1/é.tif", "day 1/._a1.tif", "day 2/b.tif"]:
        save(tmp_path / name, MASK)
    (tmp_path / "day 2" / os.fsdecode(b"\xff.txt")).touch()
    checked = run("check", spelt(pattern), cwd=tmp_path).stdout.splitlines()
    assert checked == [f"{spelt(name)}: all objects are convex" for name in sorted(names)]


def test_wildcards_make_a_batch_and_one_without_a_match_is_named(run: Run, tmp_path: Path) -> None:
    for name in ("a.tif", "b.tif", "C.TIF"):
        save(tmp_path / name, MASK)
    done = run("segment", "*.tif", "*.png", "-o", "out", "--report", "r.json", cwd=tmp_path, status=1)
    assert "*.png: no such file" in done.stderr
    inputs = [entry["input"] for entry in json.loads((tmp_path / "r.json").read_text())["results"]]
    assert inputs == ["C.TIF"] * WINDOWS + ["a.tif", "b.tif", "*.png"]
    assert f"in {2 + WINDOWS} label images" in run("measure", "out/*", "--table", "t.csv", cwd=tmp_path).stdout


def test_an_output_can_be_thrown_away(run: Run, tmp_path: Path) -> None:
    save(tmp_path / "in.tif", MASK)
    run("segment", "in.tif", "-o", "out.tif", "--report", "NUL" if WINDOWS else "/dev/null", cwd=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.tif", "out.tif"]
