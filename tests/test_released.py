"""Files that earlier releases wrote, which every later release must open. `released/README.md` has their commands."""

import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from scenes import info


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parent / "released", tmp_path / "released")


def read_json(path):
    return json.loads(path.read_text("utf-8"))


@pytest.mark.parametrize(("name", "image"), [("mask", "mask"), ("classes", "classes"), ("bright", "mask")])
def test_reports_replay_and_keep_their_keys(run, folder, name, image):
    files = [f"{image}.tif", "-o", "new.tif", "--settings", f"{name}.json", "--report", "new.json"]
    assert "no effect" not in run("segment", *files, cwd=folder).stderr
    old, new = read_json(folder / f"{name}.json"), read_json(folder / "new.json")
    assert old["settings"].items() <= new["settings"].items() and old.keys() <= new.keys()
    assert old["format"] == new["format"] == 1


def test_label_images_open_with_their_axes_and_calibration(run, folder):
    found = info(run, folder / "mask.labels.tif")
    assert (found["axes"], found["voxel_um"]) == ("TZYX", pytest.approx([2, 0.5, 0.5]))
    assert found["sum"] == tifffile.imread(folder / "mask.labels.tif").sum() > 0
    assert "all objects are convex" in run("check", folder / "mask.labels.tif").stdout
    strokes = ["--mode", "scribbles", "--scribbles", "classes.labels.classes.tif", "--hull", "2=2,3"]
    assert "2 objects" in run("segment", "classes.tif", "-o", "new.tif", *strokes, cwd=folder).stdout


def test_a_table_keeps_its_columns_and_their_values(run, folder):
    run("segment", "mask.tif", "-o", "new.tif", "--settings", "mask.json", "--table", "new.csv", cwd=folder)
    old, new = (list(csv.reader((folder / name).read_text("utf-8").splitlines())) for name in ("mask.csv", "new.csv"))
    assert len(old) == 5 and [row[: len(old[0])] for row in new] == old
    assert np.array_equal(*(tifffile.imread(folder / name) for name in ("mask.labels.tif", "new.tif")))


@pytest.mark.parametrize("flags", [("--settings", "edited.json"), ("--mode", "mask", "--edits", "edits.json")])
def test_stored_edits_are_all_made_again(run, folder, flags):
    run("segment", "mask.tif", "-o", "new.tif", *flags, "--report", "new.json", cwd=folder)
    old, new = (read_json(folder / name)["results"][0] for name in ("edited.json", "new.json"))
    assert len(old["edits"]) == 4 and new["edits"] == old["edits"] and old.keys() <= new.keys()
    edited, plain, again = (tifffile.imread(folder / f"{name}.tif") for name in ("edited.labels", "mask.labels", "new"))
    assert np.array_equal(again, edited) and not np.array_equal(again, plain)


@pytest.mark.parametrize("name", ["potts", "multicut"])
def test_problem_folders_keep_their_optimum(run, folder, name):
    run("solve", name, "-o", "new.tif", "--settings", f"{name}.json", "--report", "new.json", cwd=folder)
    old, new = read_json(folder / f"{name}.json"), read_json(folder / "new.json")
    assert new["status"] == "optimal" and new["energy"] == pytest.approx(old["energy"], rel=1e-6)
    assert old.keys() <= new.keys()
