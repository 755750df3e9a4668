"""`segment --edits`: what each action draws, what is refused, and how edits are kept."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from platforms import unix
from scenes import discs, objects, read_table, save


@pytest.fixture
def corrected(run, tmp_path):
    def corrected(edits, *flags, image=None):
        if image is not None:
            save(tmp_path / "image.tif", image, photometric="minisblack")
        (tmp_path / "edits.json").write_text(edits if isinstance(edits, str) else json.dumps(edits))
        run("segment", "image.tif", "-o", "labels.tif", "--edits", "edits.json", *flags, cwd=tmp_path)
        return tifffile.imread(tmp_path / "labels.tif")

    return corrected


def ball(shape, centre, radius):
    return sum((axis - at) ** 2 for axis, at in zip(np.indices(shape), centre, strict=True)) <= radius**2


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


@pytest.mark.parametrize("middle", [(), (9,)])
def test_a_split_finds_the_neck_and_a_merge_takes_it_back(corrected, middle):
    shape = (19, 30, 50)[-2 - len(middle) :]
    left, right = ball(shape, (*middle, 15, 16), 9), ball(shape, (*middle, 15, 28), 6)
    image = (left | right).astype("uint8")
    assert objects(corrected([], "--split", 0, "--diameter", 60, image=image)) == 1
    # Halfway between the clicks lies well inside the larger ball.
    points = [[*middle, 12, 11], [*middle, 15, 29]]
    labels = corrected([{"action": "split", "points": points}], "--split", 0, "--diameter", 60)
    assert overlap(labels == 1, left) > 0.85 and overlap(labels == 2, right) > 0.75

    assert objects(corrected([], "--split", 1)) == 2
    labels = corrected([{"action": "merge", "points": points}], "--split", 1)
    assert objects(labels) == 1 and labels[left | right].mean() > 0.95 and overlap(labels == 1, left | right) > 0.8


@pytest.mark.parametrize(("slices", "radius"), [(0, 5), (0, 13), (25, 10)])
def test_an_object_is_added_where_the_costs_see_none(corrected, slices, radius):
    """The probability is below a half throughout, and the object's size is not that of the others."""
    image, middle = discs(2, slices=slices), [slices // 2] * bool(slices)
    faint = ball(image.shape, (*middle, 20, 100), radius)
    image = np.where(image > 1400, 1, 0.02 + 0.1 * faint + (image - 400.0) / 2000).clip(0, 1).astype("float32")
    before = corrected([], "--mode", "probability", image=image)
    after = corrected([{"action": "add", "points": [[*middle, 21, 98]]}], "--mode", "probability")
    assert objects(before) == 2 and overlap(after == 3, faint) > 0.8
    assert_array_equal(after[after != 3], before[after != 3])


def test_a_removed_object_leaves_a_gap_and_comes_back_by_a_click(corrected, tmp_path):
    before = corrected([], image=discs())
    number = before[20, 48]
    assert_array_equal(corrected("remove 20,48", "--table", "table.csv"), np.where(before == number, 0, before))
    assert list(read_table(tmp_path / "table.csv")["label"]) == sorted({1, 2, 3} - {number})
    assert overlap(corrected("remove 20,48; add 17,52") == 4, before == number) > 0.85


def test_the_judges_find_the_objects_convex_and_the_bound_true(shared, corrected, run, tmp_path):
    from problem import Problem

    edits = "split 20,12 20,20 15,16; merge 20,48 20,80; add 20,110 4,60; split 18,108 23,112; remove 4,61 2,2"
    flags = ["--save-problem", "problem", "--report", "report.json", "--gap", 0.01]
    labels = corrected(edits, *flags, image=discs())
    problem, report = Problem.load(tmp_path / "problem"), json.loads((tmp_path / "report.json").read_text())
    assert objects(labels) == report["objects"] == 6 and "before them" in report["notes"][-1]
    for number in np.unique(labels)[1:]:
        assert not list(problem.violations((labels == number).astype(int)))
    run("solve", "problem", "-o", "best.tif", "--gap", 0, "--time-limit", 10, cwd=tmp_path)
    least = problem.energy(tifffile.imread(tmp_path / "best.tif"))
    assert report["lower_bound"] - 1e-6 <= least <= report["energy"] + 1e-6


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ("merge 20,16 20,80", "edit 1 (merge 20,16 20,80): object 2 lies between the points"),
        ("split 20,12 20,20; merge 20,13 20,19", 'edit 2 (merge 20,13 20,19): it contradicts the earlier edit "split'),
        ("merge 20,16 20,48; split 20,48 20,16", "it contradicts"),
        ("add 5,110; remove 5,110", "it contradicts"),
        ("split 20,16 20,16", "given twice"),
        ("add 40,5", "outside the image, whose shape is [40, 128]"),
        ("add 0,127", "outside the region"),
        ("add 1,20,16", "is not [y, x]"),
        ("add@2 20,16", "image.tif has no time point 2"),
        ("add 20, 16", "without spaces"),
        ('[{"action": "add", "points": [[-3, 5]]}]', "edit 1: points: [-3.0, 5.0] lies outside"),
        ('[{"action": "merge", "points": [[3, 5]]}]', "merge needs at least 2"),
        ('[{"action": "cut", "points": []}]', "is not one of split, merge, add, remove"),
        ('[{"action": "add", "point": [[3, 5]]}]', "unknown field `point`"),
        ('[{"action": "add", "points": [[3, 5]], "time": 0}]', "not a whole number from 1"),
        ('{"action": "add", "points": [[3, 5]]}', "must be a list"),
        ('[{"action": "add"', "not valid JSON"),
        ("", "the file is empty"),
    ],
)
def test_a_bad_edit_is_named_and_nothing_is_written(run, tmp_path, edits, words):
    save(tmp_path / "image.tif", (discs() > 1400).astype("uint8"))
    save(tmp_path / "ignore.tif", ball((40, 128), (0, 127), 2).astype("uint8"))
    (tmp_path / "edits.json").write_text(edits)
    before = set(tmp_path.iterdir())
    flags = ["--edits", "edits.json", "--ignore", "ignore.tif", "--preview", "new.png", "--report", "new.json"]
    message = run("segment", "image.tif", "-o", "new.tif", *flags, status=1, cwd=tmp_path).stderr
    assert message.startswith("error: edits.json: ") and words in message
    assert set(tmp_path.iterdir()) == before


MANY_CLICKS = " ".join(f"{y},{x}" for y in range(100, 300, 4) for x in range(100, 300, 4))


@unix
@pytest.mark.parametrize(
    ("side", "edit", "flags", "words"),
    [(400, f"split {MANY_CLICKS}", [], "the pieces"), (2500, "add 900,900", ["--diameter", 5000], "the diameter")],
    ids=["a split into thousands", "an add that would search the whole image"],
)
def test_an_edit_that_cannot_fit_in_memory_is_refused(run, tmp_path, side, edit, flags, words):
    resource = pytest.importorskip("resource")
    save(tmp_path / "image.tif", ball((side, side), (200, 200), 190).astype("uint8"))
    (tmp_path / "edits.json").write_text(edit)

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (900 << 20, 900 << 20))

    flags = ["-o", "new.tif", "--mode", "mask", "--edits", "edits.json", "--threads", 1, *flags]
    message = run("segment", "image.tif", *flags, status=1, cwd=tmp_path, preexec_fn=cap).stderr
    assert "too large for memory" in message and words in message and not (tmp_path / "new.tif").exists()


def test_a_later_split_keeps_an_earlier_merge(corrected):
    labels = corrected("merge 20,16 20,48; split 15,32 25,32", image=discs(2))
    assert labels[20, 16] == labels[20, 48] != 0 and labels[15, 32] != labels[25, 32]


def test_classes_that_may_cover_each_other_are_refused(run, tmp_path):
    image = Path(__file__).parent / "released" / "classes.tif"
    point = np.argwhere(tifffile.imread(image.with_suffix(".labels.tif")))[0]
    (tmp_path / "edits.json").write_text(f"remove {point[0]},{point[1]}")
    flags = ["--mode", "probability", "--hull", "2=2,3", "--edits", "edits.json"]
    assert "the option hull" in run("segment", image, "-o", "new.tif", *flags, status=1, cwd=tmp_path).stderr


def test_a_report_replays_its_edits_on_their_image_alone(corrected, run, tmp_path):
    stored = Path(__file__).with_name("edits.json").read_text()
    labels = corrected(stored, "--report", "report.json", image=discs())
    assert labels[20, 12] != labels[20, 20] and labels[20, 48] == labels[20, 64] and not labels[20, 80]
    assert json.loads((tmp_path / "report.json").read_text())["edits"] == json.loads(stored)
    (tmp_path / "edits.json").write_text("[]")
    shutil.move(tmp_path / "image.tif", tmp_path / "renamed.tif")
    save(tmp_path / "image.tif", discs(seed=1))

    def again(image, *flags):
        done = run("segment", image, "-o", "again.tif", "--settings", "report.json", *flags, cwd=tmp_path)
        return np.array_equal(tifffile.imread(tmp_path / "again.tif"), labels), done.stderr + done.stdout

    same, said = again("renamed.tif", "--report", "report.json", "--threads", 1)
    assert same and "4 objects, diameter" in said and "4 edits" in said and again("renamed.tif")[0]
    same, said = again("image.tif")
    assert not same and "made on another file" in said and "3 objects" in said
    assert "3 objects" in again("renamed.tif", "--edits", "edits.json")[1]


def test_batches_and_series_take_their_own_edits(run, tmp_path):
    save(tmp_path / "in" / "a.tif", np.stack([discs(), discs()]), imagej=True, metadata={"axes": "TYX"})
    save(tmp_path / "in" / "b.tif")
    (tmp_path / "a.json").write_text("remove@2 20,16 20,48\r\nremove 20,80\r\n", "utf-16")
    run("segment", "in", "-o", "one", "--edits", ".", "--report", "report.json", cwd=tmp_path)
    run("segment", "in", "-o", "two", "--settings", "report.json", cwd=tmp_path)
    for folder in ("one", "two"):
        frames = [*tifffile.imread(tmp_path / folder / "a.tif"), tifffile.imread(tmp_path / folder / "b.tif")]
        assert list(map(objects, frames)) == [2, 1, 3]
    assert "need a folder" in run("segment", "in", "-o", "one", "--edits", "a.json", status=2, cwd=tmp_path).stderr
    flags = ["-o", "x.tif", "--edits", "a.json", "--report", "a.json"]
    assert "would overwrite the input" in run("segment", "in/a.tif", *flags, status=2, cwd=tmp_path).stderr
