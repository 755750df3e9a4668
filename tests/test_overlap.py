"""Objects that hide one another: their outlines, their whole sizes, the problem that they solve, and clicks on them."""

import json
import zipfile

import numpy as np
import pytest
import tifffile
from PIL import Image
from platforms import heavy
from scenes import HEAP, discs, heap, objects, read_table, save

DIAMETERS = np.array([2 * radius for _, _, radius in HEAP])
FRONT, REAR = (56, 84), (50, 36)
"""A pixel of the second ball, and one of the first, which lies behind it."""


@pytest.fixture
def segment(run, tmp_path):
    """Segments an image with `--overlap`, checks the result's shapes, and returns its labels and its table."""

    def segment(*flags, image=None, edits=()):
        path, output = save(tmp_path / "heap.tif", heap()[0] if image is None else image), tmp_path / "labels.tif"
        if edits:
            listed = [{"action": action, "points": points} for action, *points in edits]
            (tmp_path / "edits.json").write_text(json.dumps(listed))
            flags = (*flags, "--edits", tmp_path / "edits.json")
        run("segment", path, "-o", output, "--overlap", "--table", tmp_path / "table.csv", *flags)
        run("check", "--overlap", output)
        return tifffile.imread(output), read_table(tmp_path / "table.csv")

    return segment


def rows(labels, table, truth):
    """For each true object, the row of the found object that covers most of it."""
    numbers = (np.bincount(labels[truth == number]).argmax() for number in range(1, truth.max() + 1))
    return [list(table["label"]).index(number) for number in numbers]


def area(ring):
    x, y = np.array(ring, float).T
    return abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def test_front_objects_keep_their_outlines_and_rear_ones_are_completed(segment, run, tmp_path):
    (labels, table), truth = segment(), heap()[1]
    order = rows(labels, table, truth)
    assert objects(labels) == len(set(order)) == len(HEAP)
    for number, row in enumerate(order, 1):
        own, found = truth == number, labels == table["label"][row]
        assert (own & found).sum() > 0.92 * (own | found).sum()
    assert np.allclose(table["whole_diameter"][order], DIAMETERS, rtol=0.03)
    hidden = 1 - np.bincount(truth.ravel())[1:] / (np.pi / 4 * DIAMETERS**2)
    assert np.allclose(table["hidden_share"][order], hidden, atol=0.04)
    assert np.allclose(table["whole_area"] * (1 - table["hidden_share"]), table["area"], rtol=1e-4)
    assert "4 objects not convex" in run("check", tmp_path / "labels.tif", status=1).stdout


def test_without_the_flag_objects_are_convex_and_a_heap_gets_a_note(run, tmp_path):
    path = save(tmp_path / "heap.tif", np.tile(heap()[0], (2, 2)))
    said = run("segment", path, "-o", tmp_path / "labels.tif", "--table", tmp_path / "table.csv").stderr
    assert "turn on --overlap" in said and "whole_area" not in read_table(tmp_path / "table.csv")
    run("check", tmp_path / "labels.tif")
    assert "--overlap" not in run("segment", save(tmp_path / "discs.tif"), "-o", tmp_path / "labels.tif").stderr


def test_the_judge_finds_the_solution_feasible_and_its_bound_true(segment, run, tmp_path, shared):
    from problem import Problem

    segment("--save-problem", tmp_path / "problem", "--report", tmp_path / "quick.json")
    assert json.loads((tmp_path / "problem" / "problem.json").read_text())["hulls"] == {
        "1": [1],
        "2": [1, 2],
        "3": [1, 2, 3],
    }
    run("solve", tmp_path / "problem", "-o", tmp_path / "best.tif", "--gap", "0.002", "--time-limit", "20")
    problem, quick = Problem.load(tmp_path / "problem"), json.loads((tmp_path / "quick.json").read_text())
    best = tifffile.imread(tmp_path / "best.tif")
    assert not list(problem.violations(best)) and best.max() == 3
    assert quick["lower_bound"] - 1e-3 <= problem.energy(best) <= quick["energy"] + 1e-3


def test_exports_have_the_whole_outlines_and_the_preview_dashes_them(segment, run, tmp_path):
    files = [tmp_path / name for name in ("outlines.geojson", "rois.zip", "preview.png")]
    labels, table = segment("--geojson", files[0], "--rois", files[1], "--preview", files[2])
    features = json.loads(files[0].read_text())["features"]
    assert [area(feature["geometry"]["coordinates"][0]) for feature in features] == list(table["whole_area"])
    assert len(zipfile.ZipFile(files[1]).namelist()) == len(HEAP)

    # The hidden outline of the first ball runs through the middle of the second.
    picture, (y, x, radius) = np.asarray(Image.open(files[2]), int), HEAP[0]
    zoom, angles = len(picture) // len(labels), np.linspace(-0.25, 0.6, 80)
    rays = np.array([np.sin(angles), np.cos(angles)])[:, :, None] * np.linspace(radius - 2, radius + 2, 30)
    on_rays = picture[tuple(((rays + np.array([y, x])[:, None, None] + 0.5) * zoom).astype(int))]
    assert 0.3 < (np.ptp(on_rays, axis=2) > 30).any(1).mean() < 0.85

    run("measure", tmp_path / "labels.tif", "--overlap", "--table", tmp_path / "again.csv")
    assert np.array_equal(read_table(tmp_path / "again.csv")["whole_area"], table["whole_area"])


def test_labels_from_elsewhere_are_completed_unless_too_little_is_seen(run, tmp_path):
    labels = heap([(60, 60, 30), (60, 68, 32), (60, 150, 24), (66, 178, 22)])[1]
    flags = ["--overlap", "--voxel-size", "0.5,0.5", "--table", tmp_path / "table.csv"]
    run("measure", save(tmp_path / "labels.tif", labels), *flags)
    table = read_table(tmp_path / "table.csv")
    assert np.allclose(table["whole_diameter"], [np.nan, 32, 24, 22], rtol=0.01, equal_nan=True)
    assert np.isnan(table["hidden_share"][0]) and table["hidden_share"][1] == 0


def test_a_rod_behind_a_ball_keeps_one_number(segment):
    balls, truth = heap([(78, 102, 24), (30, 30, 20), (120, 170, 22)])
    y, x = np.indices(balls.shape)
    out = np.hypot((np.abs(y - 78) - 52).clip(0), x - 102) / 11
    labels, table = segment(image=np.where((out < 1) & (truth == 0), 90 + 70 * out**4, balls).astype("uint8"))
    assert 0 != labels[30, 102] == labels[126, 102] != labels[78, 102] == labels[78, 84] and objects(labels) == 4
    assert table["hidden_share"][labels[78, 102] - 1] == 0


def test_an_object_keeps_its_whole_size_when_the_one_before_it_is_dropped_or_removed(segment):
    for flags, edits in ((["--drop-border"], []), ([], [("remove", FRONT)])):
        labels, table = segment(*flags, image=heap()[0][:, :96].copy(), edits=edits)
        row = list(table["label"]).index(labels[REAR])
        assert labels[FRONT] == 0 and labels[50, 66] == labels[REAR]
        assert table["whole_diameter"][row] == pytest.approx(48, rel=0.03) and table["hidden_share"][row] < 0.01


def test_clicks_keep_the_relation(segment):
    labels, _ = segment()
    added, table = segment(edits=[("remove", REAR), ("add", (50, 42))])
    own, before = added == added[REAR], labels == labels[REAR]
    assert (own & before).sum() > 0.85 * (own | before).sum() and np.array_equal(
        added[~own & ~before], labels[~own & ~before]
    )
    assert table["hidden_share"][-1] > 0.08

    split, _ = segment(edits=[("split", (38, 46), (62, 42))])
    assert split[38, 46] != split[62, 42] and np.array_equal(split > 0, labels > 0)
    across, _ = segment(edits=[("merge", (116, 44), (122, 120))])
    assert across[116, 44] == across[122, 120] and objects(across) == len(HEAP) - 1


def test_objects_stay_within_a_region(segment, tmp_path):
    region = np.ones(heap()[0].shape, "uint8")
    region[:60, 60:] = region[100:110] = 0
    labels, _ = segment("--region", save(tmp_path / "region.tif", region))
    assert objects(labels) >= 5 and not labels[region == 0].any()


@heavy
def test_a_model_is_learned_from_visible_parts(segment, run, tmp_path):
    image, truth = (save(tmp_path / name, data) for name, data in zip(("a.tif", "b.tif"), heap(), strict=True))
    said = run("learn", image, "--labels", truth, "--overlap", "--steps", "5", "-o", tmp_path / "own.model").stderr
    assert "convex" not in said
    assert objects(segment("--model", tmp_path / "own.model")[0]) == len(HEAP)


@pytest.mark.parametrize("verb", ["segment", "measure", "check"])
def test_a_stack_is_refused(run, tmp_path, verb):
    path = save(tmp_path / "stack.tif", (discs(slices=9) > 1000).astype("uint8"), photometric="minisblack")
    output = {"segment": ["-o", tmp_path / "out.tif"], "measure": ["--table", tmp_path / "out.csv"], "check": []}[verb]
    said = run(verb, path, "--overlap", *output, status=1).stderr
    assert "for 2D images" in said and "9 slices" in said and "--axes" in said
    assert not list(tmp_path.glob("out*"))
