"""Slips on the command line and stopped runs: no file of the user's is lost, and no input is passed over in silence."""

import csv
import json
import os
import signal
import subprocess
import zipfile

import imagecodecs
import numpy as np
import pytest
import tifffile
from platforms import heavy, unix
from processes import catches_ctrl_c, linux, processor_seconds, snapshot, wait_until
from scenes import discs, info, objects, read_table, save

MASK = (discs() > 1000).astype("uint8")


def interrupted(command, folder, *arguments, when=catches_ctrl_c):
    """Runs the command, and presses Ctrl-C as soon as it listens, or else `when` something is true of its process."""
    arguments = [command, *map(str, arguments), "--threads", "1"]
    with subprocess.Popen(arguments, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        wait_until(lambda: when(child))
        child.send_signal(signal.SIGINT)
        said = "".join(child.communicate(timeout=600))
    return child.returncode, said


@pytest.mark.parametrize(
    "line",
    [
        "segment -o out --table a.tif b.tif c.tif",
        "segment b.tif -o l.tif --report a.tif",
        "segment b.tif -o l.tif --table edits.json",
        "segment b.tif -o l.tif --report edits.json",
        "segment b.tif -o l.tif --report table.csv",
        "segment b.tif -o l.tif --table notes.txt",
        "segment b.tif -o l.tif --geojson report.json",
        "segment b.tif -o l.tif --rois data.zip",
        "segment b.tif -o notes",
        "measure b.tif --table a.tif",
        "learn b.tif --labels c.tif -o a.tif",
        "learn b.tif --labels c.tif -o report.json",
        "learn b.tif --labels c.tif -o new.model --report a.tif",
        "solve problem -o l.tif --report a.tif",
    ],
)
def test_an_output_never_replaces_a_file_of_another_kind(run, tmp_path, line):
    for name in "abc":
        save(tmp_path / f"{name}.tif", MASK)
    outputs = ["--table", "table.csv", "--report", "report.json", "--save-problem", "problem"]
    run("segment", "a.tif", "-o", "labels.tif", *outputs, cwd=tmp_path)
    (tmp_path / "edits.json").write_text('[{"action": "add", "points": [[1, 2]]}]')
    for name in ("notes", "notes.txt"):
        (tmp_path / name).write_text("Well A1 dried out.")
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.write(tmp_path / "a.tif", "a.tif")
    before = snapshot(tmp_path)
    assert "must not replace it" in run(*line.split(), cwd=tmp_path, status=2).stderr
    assert snapshot(tmp_path) == before


def test_an_image_that_is_no_output_of_ours_is_kept_beside_it(run, tmp_path):
    raw = save(tmp_path / "a.tif").read_bytes()
    save(tmp_path / "b.tif", MASK)
    imagecodecs.imwrite(tmp_path / "a.png", MASK)
    photo, line = (tmp_path / "a.png").read_bytes(), ["segment", "-o", "a.tif", "b.tif", "--preview", "a.png"]
    said = run(*line, cwd=tmp_path).stderr
    assert "is now a.original.tif" in said and "is now a.original.png" in said
    assert "original" not in run(*line, cwd=tmp_path).stderr
    assert [(tmp_path / f"a.original.{end}").read_bytes() for end in ("tif", "png")] == [raw, photo]
    assert objects(tifffile.imread(tmp_path / "a.tif")) == 3

    painted = save(tmp_path / "a.tif", MASK, imagej=True).read_bytes()
    run(*line, cwd=tmp_path)
    assert [(tmp_path / f"a.{name}.tif").read_bytes() for name in ("original", "original-2")] == [raw, painted]


def test_a_saved_problem_keeps_images_that_have_the_names_of_its_costs(run, tmp_path):
    raw = [save(tmp_path / name, discs(seed=seed)).read_bytes() for seed, name in enumerate(["edges.tif", "unary.tif"])]
    line = ["segment", save(tmp_path / "in.tif", MASK), "-o", "l.tif", "--save-problem", "."]
    assert "edges.original.tif" in run(*line, cwd=tmp_path).stderr
    run(*line, cwd=tmp_path)
    assert [path.read_bytes() for path in sorted(tmp_path.glob("*.original*"))] == raw


@linux
def test_ctrl_c_at_the_start_of_a_rerun_changes_no_file(run, command, tmp_path):
    outputs = ["-o", "l.tif", "--table", "t.csv", "--report", "r.json", "--rois", "r.zip", "--preview", "p.png"]
    run("segment", save(tmp_path / "in.tif"), *outputs, cwd=tmp_path)
    save(tmp_path / "in.tif", np.tile(discs(), (24, 24)))
    before = snapshot(tmp_path)
    status, said = interrupted(command, tmp_path, "segment", "in.tif", *outputs)
    assert status == 1 and "not segmented, cancelled" in said and snapshot(tmp_path) == before


@linux
@pytest.mark.parametrize("series", [False, True])
@heavy
def test_a_stopped_batch_or_series_leaves_the_earlier_results_whole(run, command, tmp_path, series):
    frames = np.stack([MASK] * 300)
    inputs = [save(tmp_path / "in.tif", frames, metadata={"axes": "TYX"})] if series else []
    inputs = inputs or [save(tmp_path / "in.tif", MASK)] * len(frames)
    line = ["segment", *inputs, "-o", "out/", "--table", "t.csv", "--report", "r.json"]
    run(*line, cwd=tmp_path)
    before, second = snapshot(tmp_path), tmp_path / "p" / ("t0002" if series else "in_2") / "problem.json"
    status, said = interrupted(command, tmp_path, *line, "--save-problem", "p", when=lambda _: second.exists())
    assert status == 1 and "the earlier t.csv stays" in said and before.items() <= snapshot(tmp_path).items()
    assert json.loads((tmp_path / "r.stopped.json").read_text())["status"] == "cancelled"
    assert 3 <= len(read_table(tmp_path / "t.stopped.csv")["label"]) < 3 * len(frames)
    if series:
        assert objects(tifffile.imread(tmp_path / "out" / "in.stopped.tif")[0]) == 3


def test_rows_of_an_image_that_now_fails_are_kept(run, tmp_path):
    line = ["segment", save(tmp_path / "a.tif", MASK), save(tmp_path / "b.tif", MASK), "-o", "out", "--table", "t.csv"]
    run(*line, cwd=tmp_path)
    whole = (tmp_path / "t.csv").read_bytes()
    (tmp_path / "b.tif").write_bytes(b"II*\0")
    for _ in range(2):
        run(*line, cwd=tmp_path, status=1)
    assert [path.read_bytes() for path in tmp_path.glob("t.original*")] == [whole]
    assert len(read_table(tmp_path / "t.csv")["label"]) == 3


@linux
@heavy
def test_a_stopped_learning_leaves_the_earlier_model(run, command, tmp_path):
    line = ["learn", "in.tif", "--labels", "labels.tif", "-o", "own.model"]
    for copies in (1, 12):
        save(tmp_path / "in.tif", np.tile(discs(), (copies, copies)))
        save(tmp_path / "labels.tif", np.tile(MASK, (copies, copies)))
        if copies == 1:
            run(*line, "--steps", 2, cwd=tmp_path)
    before = snapshot(tmp_path)
    status, said = interrupted(command, tmp_path, *line)
    assert status == 1 and "no model was written" in said and snapshot(tmp_path) == before


def test_a_report_keeps_the_clicks_of_other_images(run, tmp_path):
    save(tmp_path / "a.tif", MASK)
    save(tmp_path / "other.tif", MASK[:, :64])
    (tmp_path / "e.json").write_text('[{"action": "remove", "points": [[20, 16]]}]')
    run("segment", "a.tif", "-o", "l.tif", "--edits", "e.json", "--report", "a.json", cwd=tmp_path)
    again = ["-o", "l.tif", "--settings", "a.json", "--report", "a.json"]
    for name, count in [("other.tif", 2), ("other.tif", 2), ("a.tif", 2)]:
        assert f" {count} objects" in run("segment", name, *again, cwd=tmp_path).stdout
    assert not list(tmp_path.glob("a.original*"))

    # A run of the same image without its clicks cannot carry them, since its report must repeat it.
    assert "a.original.json" in run("segment", "a.tif", "-o", "l.tif", "--report", "a.json", cwd=tmp_path).stderr
    assert " 3 objects" in run("segment", "a.tif", *again, cwd=tmp_path).stdout
    assert " 2 objects" in run("segment", "a.tif", "-o", "l.tif", "--settings", "a.original.json", cwd=tmp_path).stdout


@linux
@heavy
def test_ctrl_c_is_heeded_among_many_edits(command, tmp_path):
    def is_editing(child):
        """The second time point is segmented within moments of the first, and its edits would take minutes."""
        if not (tmp_path / "p" / "t0001" / "problem.json").exists():
            return False
        first_done = processor_seconds(child)
        wait_until(lambda: processor_seconds(child) > first_done + 1)
        return True

    save(tmp_path / "in.tif", np.stack([MASK] * 2), metadata={"axes": "TYX"})
    (tmp_path / "e.json").write_text("remove@2 20,14;add@2 20,16;" * 200_000)
    line = ["segment", "in.tif", "-o", "l.tif", "--edits", "e.json", "--save-problem", "p"]
    status, said = interrupted(command, tmp_path, *line, when=is_editing)
    assert status == 1 and "the edits were not made" in said


@unix
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("subcommand", ["segment -o", "measure --grow 1 --grown"])
def test_a_batch_ends_when_the_disk_is_full(run, tmp_path, subcommand):
    for name in "abcd":
        save(tmp_path / "in" / f"{name}.tif", MASK)
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "b.tif").symlink_to("/dev/full")
    done = run(*subcommand.split(), "out", "in", "--threads", 1, cwd=tmp_path, status=1)
    assert "the disk is full" in done.stderr and "1 failed, 2 skipped" in done.stdout
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["a.tif", "b.tif"]


def test_each_image_of_measure_adds_its_channels(run, tmp_path):
    for name, value in [("labels/a", 1), ("labels/b", 1), ("w2", 20), ("w3", 30)]:
        save(tmp_path / f"{name}.tif", MASK * value)
    done = run("measure", "labels", "--image", "w2.tif", "--image", "w3.tif", "--table", "t.csv", cwd=tmp_path)
    table = read_table(tmp_path / "t.csv")
    assert (list(table["mean_intensity_c1"]), list(table["mean_intensity_c2"])) == ([20, 20], [30, 30])
    assert "All 2 label images are measured on the one image w2.tif" in done.stderr


def test_namesakes_are_paired_with_their_own_labels(run, tmp_path):
    save(tmp_path / "in" / "a.tif", MASK * 200)
    imagecodecs.imwrite(tmp_path / "in" / "a.png", 100 * MASK[:, ::-1].copy())
    run("segment", "in", "-o", "out", cwd=tmp_path)
    run("measure", "out", "--image", "in", "--table", "t.csv", cwd=tmp_path)
    assert list(read_table(tmp_path / "t.csv")["mean_intensity"]) == [100] * 3 + [200] * 3


@pytest.mark.parametrize(
    ("line", "note"),
    [
        ("segment in -o out --edits edits", "Not used, since no input has their name: b.tif.json."),
        ("segment in -o out --region masks", "Not used, since no input has their name: B1.tif."),
        ("measure in/a.tif --image in --table t.csv", "Not used, since no input has their name: b.tif."),
        ("segment in -o out --split 0.2 --split=0.7", "--split was given 2 times"),
        ("segment in -o old -o out", "--output was given 2 times"),
        ("segment in/a.tif -o l.tif --exclude b", "--exclude has no effect"),
        ("measure in --grow 2 --rois rois", "--grow has no effect"),
    ],
)
def test_an_input_that_is_not_used_gets_a_note(run, tmp_path, line, note):
    for name in ("in/a", "in/b", "masks/a", "masks/B1"):
        save(tmp_path / f"{name}.tif", MASK)
    (tmp_path / "edits").mkdir()
    for name in ("a.json", "b.tif.json"):
        (tmp_path / "edits" / name).write_text("[]")
    assert note in run(*line.split(), cwd=tmp_path).stderr


def test_a_name_stays_one_cell_of_text_under_any_separator(run, tmp_path):
    run("segment", save(tmp_path / "a;=1+1;.tif", MASK).name, "-o", "l.tif", "--table", "t.csv", cwd=tmp_path)
    lines = (tmp_path / "t.csv").read_text().splitlines()
    assert read_table(tmp_path / "t.csv")["file"] == ["a;=1+1;.tif"] * 3
    assert all(len(row) == 1 for row in csv.reader(lines, delimiter=";"))


def test_imagejs_default_spacing_counts_only_where_it_is_plausible(run, tmp_path):
    def stack(unit, width):
        metadata = {"axes": "ZYX", "unit": unit}
        return save(
            tmp_path / "a.tif", discs(1, slices=20), imagej=True, metadata=metadata, resolution=(1 / width,) * 2
        )

    assert info(run, stack("um", 0.5))["voxel_um"] == [1, 0.5, 0.5]
    assert info(run, stack("cm", 1e-4))["voxel_um"] == pytest.approx([None, 1, 1])
    done = run("segment", "a.tif", "-o", "l.tif", cwd=tmp_path)
    assert "1 object" in done.stdout and "slice spacing is unknown" in done.stderr and "--voxel-size" in done.stderr


@heavy
def test_a_model_remembers_its_channel(run, tmp_path):
    def image(name, order):
        channels = {"GFP": discs(1, seed=1), "DAPI": discs(3), "RFP": discs(2, seed=2)}
        metadata = {"axes": "CYX", "Channel": {"Name": order}}
        return save(
            tmp_path / name, np.stack([channels[it] for it in order]), metadata=metadata, photometric="minisblack"
        )

    first, second = image("a.ome.tif", ["GFP", "DAPI", "RFP"]), image("b.ome.tif", ["DAPI", "RFP", "GFP"])
    run("segment", first, "--channel", "dapi", "-o", "l.tif", cwd=tmp_path)
    run("learn", first, "--channel", 2, "--labels", "l.tif", "--steps", 2, "-o", "own.model", cwd=tmp_path)
    for path in (first, second):
        assert " 3 objects" in run("segment", path, "--model", "own.model", "-o", "l.tif", cwd=tmp_path).stdout
