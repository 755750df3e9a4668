"""Files that a name pattern joins into images, and reruns that skip the images that are done."""

import json
import os
import signal
import subprocess

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from platforms import heavy, native
from processes import linux, wait_until
from scenes import discs, read_table, save
from scipy import ndimage

PATTERN = ["--name-pattern", "{well}_s{site}_w{channel}"]
TABLES = ["--table", "objects.csv", "--summary", "summary.csv", "--html", "page.html"]
COUNTS = {"A01_s1": 1, "A01_s2": 2, "B02_s1": 3, "E03_s1": 0}


@pytest.fixture
def plate(run, tmp_path):
    """Segments a folder of four fields, each in two files. The second channel is flat."""
    for name, count in COUNTS.items():
        save(tmp_path / "plate" / f"{name}_w1.tif", discs(count))
        save(tmp_path / "plate" / f"{name}_w2.tif", np.full((40, 128), 100 * count, "uint16"))

    def segment(*flags, status=0):
        return run(
            "segment", "plate", "-o", "out", *PATTERN, "--channel", "w1", *TABLES, *flags, status=status, cwd=tmp_path
        )

    return segment


def summary_of(folder):
    return read_table(folder / "summary.csv", "well", "site")


def test_each_field_has_a_row_and_so_has_an_empty_well(plate, tmp_path):
    save(tmp_path / "plate" / "overview.tif")
    said = plate().stderr
    assert "4 images of 2 channels (1: w1, 2: w2), by well and site" in said and "pattern: overview.tif." in said
    summary, table = summary_of(tmp_path), read_table(tmp_path / "objects.csv", "well", "site")
    assert list(summary)[:5] == ["file", "well", "site", "time", "objects"] and list(table)[3:5] == ["well", "site"]
    assert [f"{well}_s{site}" for well, site in zip(summary["well"], summary["site"], strict=True)] == list(COUNTS)
    assert_array_equal(summary["objects"], list(COUNTS.values()))
    assert_array_equal(summary["median_mean_intensity_w2"], [100, 200, 300, np.nan])
    assert (
        table["well"] == ["A01"] * 3 + ["B02"] * 3
        and table["mean_intensity_c2"].tolist() == [100, 200, 200] + [300] * 3
    )
    assert sorted(path.stem for path in (tmp_path / "out").glob("*.tif")) == list(COUNTS)


def test_a_plate_is_measured_again_without_being_segmented(plate, run, tmp_path):
    plate()
    flags = [*PATTERN, "--positive", "mean_intensity_w2>150", "--summary", "summary.csv"]
    run("measure", "out", "--image", "plate", *flags, cwd=tmp_path)
    summary = summary_of(tmp_path)
    assert summary["well"] == ["A01", "A01", "B02", "E03"]
    assert_array_equal(summary["positive"], [0, 2, 3, 0])
    run("measure", "out", "--name-pattern", "{well}_s{site}", "--summary", "summary.csv", cwd=tmp_path)
    assert summary_of(tmp_path)["site"] == ["1", "2", "1", "1"]


def test_a_missing_file_is_named_and_its_image_is_no_empty_well(plate, tmp_path):
    (tmp_path / "plate" / "A01_s2_w2.tif").unlink()
    save(tmp_path / "plate" / "B02_s1_w2.tif", np.zeros((9, 9), "uint16"))
    said, summary = plate(status=1).stderr, summary_of(tmp_path)
    assert "error: A01_s2: a file is missing: A01_s2_w2.tif" in said and "B02_s1_w2.tif: it has 9 x 9 pixels" in said
    assert_array_equal(summary["objects"], [1, np.nan, np.nan, 0])
    assert "A01_s2_w2.tif" in summary["notes"][1] and summary["well"][1] == "A01"
    plate(status=1)
    assert not list(tmp_path.glob("*.original.*"))


def test_rows_that_a_failure_would_lose_are_kept(plate, tmp_path):
    plate()
    before = (tmp_path / "summary.csv").read_bytes()
    (tmp_path / "plate" / "A01_s2_w2.tif").unlink()
    plate(status=1)
    assert (tmp_path / "summary.original.csv").read_bytes() == before


def test_planes_in_files_of_their_own_give_the_result_of_one_file(run, tmp_path):
    series = np.array([[discs(t + 2, slices=12, seed=c) + 50 * c for c in range(2)] for t in range(2)])
    save(tmp_path / "whole.tif", series.swapaxes(1, 2), imagej=True, metadata={"axes": "TZCYX"})
    for t, c, z in np.ndindex(series.shape[:3]):
        save(tmp_path / "planes" / f"embryo_t{t}_z{z}_{['DAPI', 'GFP'][c]}.tif", series[t, c, z])
    flags, pattern = ["--voxel-size", "1,0.5,0.5", "--mode", "bright"], ["--name-pattern", "*_t{time}_z{z}_{channel}"]
    run("segment", "whole.tif", "-o", "l.tif", "--channel", 2, "--table", "whole.csv", *flags, cwd=tmp_path)
    run("segment", "planes", "-o", "out", "--channel", "gfp", "--table", "t.csv", *flags, *pattern, cwd=tmp_path)
    assert (tmp_path / "out" / "embryo.tif").read_bytes() == (tmp_path / "l.tif").read_bytes()
    joined, whole = read_table(tmp_path / "t.csv"), read_table(tmp_path / "whole.csv")
    np.testing.assert_equal(joined | {"file": 0}, whole | {"file": 0})
    assert set(whole["time"]) == {1, 2}

    for c in ["DAPI", "GFP"]:
        for t in range(2):
            (tmp_path / "planes" / f"embryo_t{t}_z4_{c}.tif").unlink()
    said = run("segment", "planes", "-o", "out", "--channel", 1, *pattern, status=1, cwd=tmp_path).stderr
    assert "files are missing: *_t0_z4_DAPI.tif, *_t0_z4_GFP.tif, *_t1_z4_DAPI.tif" in said


def test_a_series_that_lacks_its_start_is_not_shifted_in_time(run, tmp_path):
    for well, times in {"A1": [0, 30, 60], "A2": [30, 60], "A3": [0, 30]}.items():
        for time in times:
            save(tmp_path / "in" / f"{well}_{time}min.tif")
    flags = ["--name-pattern", "{well}_{time}min", "--summary", "s.csv"]
    said = run("segment", "in", "-o", "out", *flags, status=1, cwd=tmp_path).stderr
    assert "missing: A2_0min.tif" in said and "Its time points end at 30, and other images go on with 60." in said
    assert_array_equal(read_table(tmp_path / "s.csv", "well")["time"], [1, 2, 3, np.nan, 1, 2])


def test_the_files_of_one_image_may_have_one_label_image(plate, run, tmp_path):
    files = sorted((tmp_path / "plate").iterdir())
    run("segment", *files[:2], "-o", "l.tif", *PATTERN, "--channel", 1, cwd=tmp_path)
    assert tifffile.imread(tmp_path / "l.tif").max() == 1
    assert "need a folder" in run("segment", *files, "-o", "l.tif", *PATTERN, status=2, cwd=tmp_path).stderr
    assert "overwrite" in run("segment", *files[:2], "-o", files[1], *PATTERN, status=2).stderr


def test_fields_stay_text_and_leave_the_columns_alone(run, tmp_path):
    save(tmp_path / "in" / "=1+1_7.tif")
    run("segment", "in", "-o", "out", "--name-pattern", "{drug}_{area}", *TABLES, cwd=tmp_path)
    table, summary = (read_table(tmp_path / name, "drug") for name in ["objects.csv", "summary.csv"])
    assert set(table["drug"]) == set(summary["drug"]) == {"'=1+1"}
    assert set(table["area_in_name"]) == {7} and table["area"].min() > 100


@pytest.mark.parametrize(
    ("pattern", "status", "message"),
    [
        ("{well}-{site}", 2, "no file's name fits it; it must cover a whole name, such as A01_s1_w1.tif"),
        ("{well}_s{site", 2, "a brace has no partner"),
        ("{well}_*_w{channel}", 1, "two files have the same fields: A01_s1_w1.tif, A01_s2_w1.tif"),
    ],
)
def test_a_wrong_pattern_is_explained(plate, pattern, status, message):
    assert message in plate("--name-pattern", pattern, status=status).stderr


@heavy
def test_the_foci_of_a_real_plate_are_numpys(run, shared, tmp_path):
    fields = {name: shared / f"corpus/cells/fluo-u2os/170702090001-{name}.tif" for name in ["A08f09", "B22f15"]}
    for name, path in fields.items():
        for channel, plane in enumerate(tifffile.imread(path)):
            save(tmp_path / "plate" / f"{name}d{channel}.tif", plane)
    flags = ["--name-pattern", "{well}f{site}d{channel}", "--nuclei", "d0", "--cells", "d1", "--spots", "d1"]
    run("segment", "plate", "-o", "out", *flags, "--positive", "spots>=3", *TABLES, cwd=tmp_path)
    summary = summary_of(tmp_path)
    for row, (name, path) in enumerate(fields.items()):
        cells, spots = (tifffile.imread(tmp_path / "out" / f"{name}{layer}.tif") for layer in ["", ".spots"])
        numbers = np.unique(cells)[1:]
        shares = [np.bincount(cells[spots == spot], minlength=cells.max() + 1) for spot in np.unique(spots)[1:]]
        parents = [share[1:].argmax() + 1 for share in shares if share[1:].max() >= share[0]]
        foci = np.bincount(np.array(parents, int), minlength=cells.max() + 1)[numbers]
        brightness = np.median(ndimage.mean(tifffile.imread(path)[1], cells, numbers))
        expected = [len(numbers), foci.mean(), 100 * np.mean(foci >= 3), brightness]
        headings = ["objects", "spots_per_object", "positive_percent", "median_mean_intensity_d1"]
        assert_allclose([summary[heading][row] for heading in headings], expected, rtol=1e-7)
    assert summary["spots"].sum() > 0


def rewritten(folder, rerun):
    """The names of the label images that a rerun writes again."""
    for path in (folder / "out").glob("*.tif"):
        os.utime(path, (0, 0))
    rerun()
    return sorted(path.stem for path in (folder / "out").glob("*.tif") if path.stat().st_mtime > 0)


def test_images_that_are_done_are_skipped_and_still_reported(plate, tmp_path):
    plate("--report", "r.json")
    names = ["objects.csv", "summary.csv", "page.html"]
    before, report = [(tmp_path / name).read_bytes() for name in names], json.loads((tmp_path / "r.json").read_text())
    for name in names:
        (tmp_path / name).unlink()
    (tmp_path / "out" / "A01_s2.tif").unlink()
    assert rewritten(tmp_path, lambda: plate("--resume", "--threads", 1, "--report", "r.json")) == ["A01_s2"]
    assert [(tmp_path / name).read_bytes() for name in names] == before
    again = json.loads((tmp_path / "r.json").read_text())
    assert (again["objects"], again["status"]) == (6, report["status"]) and again["results"][2] == report["results"][2]
    assert "Done before, and not segmented again: 4 of 4 images." in plate("--resume").stderr
    assert rewritten(tmp_path, plate) == list(COUNTS)


@linux
@native
def test_a_stopped_run_names_what_it_did_not_reach_and_is_taken_up(run, command, tmp_path):
    for number in range(150):
        save(tmp_path / "in" / f"{number:03}.tif")
    line = ["segment", "in", "-o", "out", "--summary", "summary.csv", "--table", "t.csv", "--resume"]
    with subprocess.Popen([command, *line], cwd=tmp_path) as child:
        wait_until((tmp_path / "out" / ".convexcut" / "002.done").exists)
        child.send_signal(signal.SIGINT)
    summary = summary_of(tmp_path)
    assert child.returncode == 1 and len(summary["file"]) == 150 and np.isnan(summary["objects"][-1])
    done = np.sum([note == "" for note in summary["notes"]])
    assert "stopped before this image" in summary["notes"][-1] and done >= 1
    assert f"not segmented again: {done} of 150" in run(*line, cwd=tmp_path).stderr
    assert set(summary_of(tmp_path)["objects"]) == {3} and len(read_table(tmp_path / "t.csv")["label"]) == 450


def test_a_changed_image_is_not_done(plate, tmp_path):
    plate()
    changed = tmp_path / "plate" / "B02_s1_w2.tif"
    earlier = changed.stat()
    save(changed, np.full((40, 128), 7, "uint16"))
    os.utime(changed, ns=(earlier.st_atime_ns, earlier.st_mtime_ns))
    assert rewritten(tmp_path, lambda: plate("--resume")) == ["B02_s1"]
    assert summary_of(tmp_path)["median_mean_intensity_w2"][2] == 7


@pytest.mark.parametrize("flags", [["--split", 0.6], ["--voxel-size", 2], ["--positive", "area>9"], ["--rois", "rois"]])
def test_a_changed_setting_or_a_new_output_is_not_done(plate, tmp_path, flags):
    plate()
    assert rewritten(tmp_path, lambda: plate("--resume", *flags)) == list(COUNTS)


def test_changed_masks_edits_outputs_and_receipts_are_not_done(plate, tmp_path):
    (tmp_path / "edits").mkdir()
    (tmp_path / "edits" / "A01_s1.json").write_text("[]")
    save(tmp_path / "masks" / "A01_s2.tif", np.ones((40, 128), "uint8"))
    flags = ["--resume", "--edits", "edits", "--region", "masks"]
    plate(*flags)
    (tmp_path / "edits" / "A01_s1.json").write_text('[{"action": "remove", "points": [[20, 16]]}]')
    save(tmp_path / "masks" / "A01_s2.tif", np.ones((40, 128), "uint8") * (np.arange(128) < 32))
    (tmp_path / "out" / "B02_s1.tif").write_bytes((tmp_path / "out" / "A01_s1.tif").read_bytes())
    receipt = tmp_path / "out" / ".convexcut" / "E03_s1.done"
    receipt.write_bytes(receipt.read_bytes()[:-9])
    assert rewritten(tmp_path, lambda: plate(*flags)) == list(COUNTS)
    assert_array_equal(summary_of(tmp_path)["objects"], [0, 1, 3, 0])
