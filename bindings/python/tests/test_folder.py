"""From a folder to the answer, as the command gives it; and stains, rules and units on arrays."""

import csv
import json
import subprocess
import threading
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

import convexcut

COMMAND = Path(__file__).resolve().parents[3] / "target" / "release" / "convexcut"
PLATE = {"name_pattern": "{well}_w{channel}", "nuclei": "w1", "spots": "w2", "positive": "spots>=1", "spacing": "650nm"}


@pytest.fixture
def plate(tmp_path, monkeypatch):
    """Three wells of nuclei in the folder `plate`, with foci in a second file."""
    monkeypatch.chdir(tmp_path)
    Path("plate").mkdir()
    rng, (y, x) = np.random.default_rng(0), np.indices((128, 128))
    for at, well in enumerate(["A01", "A02", "B01"]):
        nuclei = convexcut.sample()[128 * at : 128 * (at + 1), :128]
        centres = rng.permutation(np.argwhere(nuclei > np.quantile(nuclei, 0.9)))[:4]
        foci = sum(900 * np.exp(-((y - cy) ** 2 + (x - cx) ** 2) / 4) for cy, cx in centres)
        tifffile.imwrite(f"plate/{well}_w1.tif", nuclei)
        tifffile.imwrite(f"plate/{well}_w2.tif", rng.normal(foci + 100, 5).astype("uint16"))


def test_a_folder_gives_the_commands_files(plate):
    summary = convexcut.segment_folder("plate", "ours", outputs=["geojson", "preview"], **PLATE)
    flags = [f"--{name.replace('spacing', 'voxel_size').replace('_', '-')}={value}" for name, value in PLATE.items()]
    outputs = ["-olabels", "--geojson=geojson", "--preview=previews", "--table=objects.csv", "--summary=summary.csv"]
    subprocess.run([COMMAND, "segment", "plate", *flags, *outputs], check=True)
    for name in ["objects.csv", "objects.spots.csv", "summary.csv", "labels/B01.spots.tif", "geojson/A02.geojson"]:
        # The summary's notes name options in the words of their front end.
        theirs = Path(name).read_bytes().replace(b" --", b" ") if name == "summary.csv" else Path(name).read_bytes()
        assert Path("ours", name).read_bytes() == theirs, name
    assert Path("ours/previews/A01.png").read_bytes() == Path("previews/A01.png").read_bytes()
    rows = list(csv.DictReader(Path("summary.csv").read_text().splitlines()))
    assert list(summary) == list(rows[0]) and summary["well"].tolist() == ["A01", "A02", "B01"]
    assert summary["positive_percent"].tolist() == [float(row["positive_percent"]) for row in rows]
    assert summary["positive"].min() > 0 and "convexcut summary" in Path("ours/report.html").read_text()


def test_a_failure_warns_and_a_rerun_does_only_what_is_left(plate):
    Path("plate/A02_w2.tif").rename("aside.tif")
    with pytest.warns(UserWarning, match="A02: a file is missing: A02_w2.tif"):
        summary = convexcut.segment_folder("plate", "out", **PLATE)
    assert np.isnan(summary["objects"]).tolist() == [False, True, False]
    Path("aside.tif").rename("plate/A02_w2.tif")
    before = Path("out/labels/A01.tif").stat().st_mtime_ns
    again = convexcut.segment_folder("plate", "out", resume=True, **PLATE)
    assert again["objects"].min() > 0 and Path("out/labels/A01.tif").stat().st_mtime_ns == before
    np.testing.assert_equal(again, convexcut.segment_folder("plate", "fresh", **PLATE))
    assert Path("out/objects.csv").read_bytes() == Path("fresh/objects.csv").read_bytes()
    convexcut.segment_folder("plate", "out", resume=True, split=0.6, **PLATE)
    assert Path("out/labels/A01.tif").stat().st_mtime_ns > before


def test_a_cancelled_rerun_leaves_the_earlier_tables(plate):
    convexcut.segment_folder("plate", "out", **PLATE)
    before, cancel = Path("out/summary.csv").read_bytes(), threading.Event()
    cancel.set()
    summary = convexcut.segment_folder("plate", "out", cancel=cancel, **PLATE)
    assert np.isnan(summary["objects"]).tolist() == [True] * 3 and "stopped" in summary["notes"][0]
    assert Path("out/summary.csv").read_bytes() == before


def test_results_never_replace_images_and_are_not_taken_for_them(plate):
    for _ in range(2):
        assert len(convexcut.segment_folder("plate", "plate/out", recursive=True, exclude="_w2")["file"]) == 3
    Path("plate").rename("labels")
    with pytest.raises(ValueError, match="would replace the images"):
        convexcut.segment_folder("labels", ".")
    with pytest.raises(ValueError, match="no image gave a result.*choose one with channel"):
        convexcut.segment_folder("labels", "out", name_pattern="{well}_w{channel}")
    with pytest.raises(ValueError, match="^spacing: "):
        convexcut.segment_folder("labels", "out", spacing="3 furlongs")


def test_stains_and_classes_reach_the_table_the_summary_and_the_outlines(tmp_path):
    y, x = np.indices((40, 80))
    labels = (np.hypot(y - 20, x % 40 - 20) < 11) * (1 + x // 40)
    dab = np.array([0.27, 0.57, 0.78]) / np.linalg.norm([0.27, 0.57, 0.78])
    image = 10 ** -(0.3 * labels[..., None] * dab)
    measuring = {"channel_axis": -1, "stains": "h-dab", "positive": "mean_intensity_dab>0.4"}
    table = convexcut.measure(labels, image, **measuring)
    assert_allclose(table["mean_intensity_dab"], [0.3, 0.6], atol=1e-6)
    assert_array_equal(table["positive"], [0, 1])
    own = convexcut.measure(labels, 255 * image, channel_axis=-1, stains={"brown": dab, "red": [0, 1, 0]})
    assert_allclose(own["mean_intensity_brown"], [0.3, 0.6], atol=1e-6)
    convexcut.write_outlines(tmp_path / "a.geojson", labels, image, **measuring)
    features = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert [feature["properties"]["classification"]["name"] for feature in features] == ["Negative", "Positive"]
    noisy = np.random.default_rng(0).normal(240 * image, 3).astype("uint8")
    found = convexcut.segment_full(noisy, "dark", diameter=22, **measuring)
    assert (found.summary["objects"], found.summary["positive_percent"]) == (2, 50)


def test_sizes_may_be_given_in_units():
    image = convexcut.sample()[:160, :160]
    found = convexcut.segment_full(image, spacing="500nm", diameter="12um", min_size="50um2")
    assert (found.settings["diameter"], found.settings["min_size"]) == (24, 200)
    assert_array_equal(found.labels, convexcut.segment(image, diameter=24, min_size=200))
    assert_allclose(found.table["area"], found.table["pixels"] * 500**2)
    assert_allclose(found.summary["objects_per_mm2"], found.report.objects / 0.08**2)
    with pytest.raises(ValueError, match="diameter: 12um cannot be turned into pixels.*give spacing"):
        convexcut.segment(image, spacing=0.5, diameter="12um")


def test_dask_measures_the_stains_as_one_piece_does():
    y, x = np.mgrid[:1280, :640]
    stain = np.where((x // 40 % 3 == 0)[..., None], [0.27, 0.57, 0.78], [0.65, 0.70, 0.29])
    light = 10 ** -(0.6 * stain * (np.hypot(y % 40 - 20, x % 40 - 20) < 11)[..., None])
    image = np.random.default_rng(0).normal(235 * light, 3).astype("uint8")
    measuring = {"channel_axis": -1, "stains": "h-dab", "positive": "mean_intensity_dab>0.2"}
    found = convexcut.dask.segment_full(da.from_array(image, (320, 640, 3)), "dark", diameter=22, **measuring)
    labels, table = dask.compute(found.labels, found.table)
    expected = convexcut.measure(labels, image, **measuring)
    assert_allclose(table["mean_intensity_dab"], expected["mean_intensity_dab"])
    assert table["positive"].sum() == 32 * 6
