"""What the command makes of cells, nuclei and spots: files, tables, outlines, previews and counts."""

import json
import signal
import subprocess

import imagecodecs
import numpy as np
import pytest
import roifile
import shapely
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from platforms import heavy, unix
from processes import linux, snapshot, wait_until
from scenes import objects, read_table, save
from scipy import ndimage
from skimage import measure

ROLES = ["--nuclei", 1, "--cells", 2, "--spots", 3, "--diameter", 16]
OUTPUTS = ["-o", "l.tif", "--table", "t.csv", "--report", "r.json", "--rois", "r.zip", "--geojson", "g.geojson"]
CELLS = [(28, 24), (28, 62), (30, 112)]
SPOTS = [(28, 24), (42, 24), (14, 62), (25, 109), (34, 115), (5, 88)]
STATISTICS = {"mean": np.mean, "sum": np.sum, "min": np.min, "max": np.max, "std": np.std}
COLOURS = {"cell": (255, 225, 0), "nucleus": (0, 230, 255), "spot": (255, 70, 255)}
# The first two cells become one with two nuclei, and a cell without a nucleus is added on the background.
EDITS = "merge 28,24 28,62; add 30,160"


def field(slices=0, shift=0):
    """Three round cells as the channels of their nuclei, their cytoplasm and their spots, with the axes CYX or ZCYX."""
    z, y, x = np.ogrid[: max(slices, 1), :58, -shift : 184 - shift]

    def distance(centres):
        return np.sqrt(np.min([(2 * (z - slices // 2)) ** 2 + (y - cy) ** 2 + (x - cx) ** 2 for cy, cx in centres], 0))

    clean = [900 * (distance(CELLS) < 8), 600 * (distance(CELLS) < 18), 900 * np.exp(-(distance(SPOTS) ** 2) / 4)]
    image = np.random.default_rng(shift).normal(np.stack(clean, axis=1) + 100, 8).astype("uint16")
    return image if slices else image[0]


def save_field(path, image=None, axes="CYX"):
    return save(path, field() if image is None else image, imagej=True, metadata={"axes": axes})


def layers(labels):
    return [tifffile.imread(labels.with_suffix(f"{ending}.tif")) for ending in ("", ".nuclei", ".spots")]


def parents(cells, nuclei, spots):
    """For each spot, the object that holds most of it, and whether half of it lies in that object's nuclei."""
    found = []
    for spot in measure.regionprops(spots):
        votes = np.bincount(cells[tuple(spot.coords.T)]) - 0.5 * (np.arange(cells[spots == spot.label].max() + 1) == 0)
        parent = votes.argmax()
        found.append((parent, parent > 0 and np.mean(nuclei[spots == spot.label] == parent) >= 0.5))
    return np.array(found).T


@pytest.fixture(scope="module", params=["edited", "stack", "series"])
def assay(request, run, tmp_path_factory):
    """The folder of a run with every output; its voxel size; and for each time point, the image and the layers."""
    folder, spacing, flags = tmp_path_factory.mktemp(request.param), (0.5, 0.5), []
    if request.param == "edited":
        images = [field()]
        save_field(folder / "in.tif")
        (folder / "edits.txt").write_text(EDITS)
        flags = ["--edits", "edits.txt"]
    elif request.param == "stack":
        images, spacing = [field(21).swapaxes(0, 1)], (1, 0.5, 0.5)
        save_field(folder / "in.tif", field(21), "ZCYX")
    else:
        images = [field(), field(shift=40)]
        save_field(folder / "in.tif", np.stack(images), "TCYX")
    flags += ["--voxel-size", ",".join(map(str, spacing))]
    done = run("segment", "in.tif", *ROLES, *OUTPUTS, *flags, cwd=folder)
    (folder / "said.txt").write_text(done.stdout)
    found = [layer.reshape(len(images), *images[0].shape[1:]) for layer in layers(folder / "l.tif")]
    cells, nuclei, spots = found
    assert objects(cells[0]) == 3 and objects(spots[0]) == len(SPOTS) and np.all((nuclei == 0) | (nuclei == cells))
    return folder, spacing, list(zip(images, *found, strict=True))


def rows_of(path, time):
    table = read_table(path)
    return {name: np.asarray(column)[table["time"] == time] for name, column in table.items()}


def test_a_cells_row_measures_its_nucleus_and_its_cytoplasm(assay):
    folder, spacing, frames = assay
    size = "area" if len(spacing) == 2 else "volume"
    shapes = ["equivalent_diameter_area", "axis_major_length", "axis_minor_length", "solidity", "feret_diameter_max"]
    shapes += ["perimeter", "eccentricity"] * (len(spacing) == 2)
    for time, (image, cells, nuclei, _) in enumerate(frames, 1):
        table = rows_of(folder / "t.csv", time)
        assert_array_equal(table["label"], np.unique(cells)[1:])
        regions = {region.label: region for region in measure.regionprops(nuclei, spacing=spacing)}
        for row, label in enumerate(table["label"]):
            nucleus, cytoplasm = nuclei == label, (cells == label) & (nuclei == 0)
            expected = {"nuclei": ndimage.label(nucleus)[1], f"cytoplasm_{size}": cytoplasm.sum() * np.prod(spacing)}
            for channel, values in enumerate(image.astype(float), 1):
                for name, statistic in STATISTICS.items():
                    expected[f"cytoplasm_{name}_intensity_c{channel}"] = statistic(values[cytoplasm])
                    if label in regions:
                        expected[f"nucleus_{name}_intensity_c{channel}"] = statistic(values[nucleus])
                        ratio = values[nucleus].mean() / values[cytoplasm].mean()
                        expected[f"nucleus_to_cytoplasm_mean_intensity_c{channel}"] = ratio
            if region := regions.get(label):
                expected |= {f"nucleus_{name}": region[name] for name in shapes} | {f"nucleus_{size}": region.area}
                centroid = zip("xyz", region.centroid[::-1], strict=False)
                expected |= {f"nucleus_centroid_{axis}": value for axis, value in centroid}
                expected[f"nucleus_to_cytoplasm_{size}"] = nucleus.sum() / cytoplasm.sum()
            else:
                expected |= {name: np.nan for name in table if name.startswith("nucleus_")} | {"nucleus_spots": 0}
            for name, value in expected.items():
                assert_allclose(table[name][row], value, rtol=1e-6, atol=1e-6, err_msg=name)
    assert sorted(table["nuclei"]) == ([0, 1, 2] if (folder / "edits.txt").exists() else [1, 1, 1])


def test_a_cells_other_columns_are_those_of_any_label_image(assay, run, tmp_path):
    folder, spacing, _ = assay
    flags = ["--table", tmp_path / "plain.csv", "--voxel-size", ",".join(map(str, spacing))]
    run("measure", "l.tif", "--image", "in.tif", *flags, cwd=folder)
    table, plain = read_table(folder / "t.csv"), read_table(tmp_path / "plain.csv")
    for name in plain.keys() - {"file", "confidence", "mean_intensity"}:
        assert_array_equal(table[name], plain[name], err_msg=name)


def test_spots_have_a_table_and_are_counted_in_their_cells(assay):
    folder, _, frames = assay
    for time, (image, cells, nuclei, spots) in enumerate(frames, 1):
        table, own = rows_of(folder / "t.csv", time), rows_of(folder / "t.spots.csv", time)
        (parent, in_nucleus), regions = parents(cells, nuclei, spots), measure.regionprops(spots, image[2])
        assert_array_equal([own["parent"], own["in_nucleus"]], [parent, in_nucleus])
        assert_array_equal([own["label"], own["pixels"]], np.transpose([(it.label, it.area) for it in regions]))
        for name in ("mean_intensity", "mean_intensity_c3"):
            assert_allclose(own[name], [region.intensity_mean for region in regions], rtol=1e-6)
        assert_array_equal(table["spots"], [np.sum(parent == label) for label in table["label"]])
        assert_array_equal(table["nucleus_spots"], [np.sum(in_nucleus[parent == label]) for label in table["label"]])
        assert (np.sum(parent == 0), np.sum(in_nucleus)) == (1, 3)


def test_the_report_and_the_summary_count_each_layer(assay):
    folder, _, frames = assay
    each = [
        {"cells": objects(c), "nuclei": measure.label(n, connectivity=1).max(), "spots": objects(s)}
        for _, c, n, s in frames
    ]
    total, report = (
        {name: sum(it[name] for it in each) for name in each[0]},
        json.loads((folder / "r.json").read_text()),
    )
    entries = report.get("results", [report])
    assert report["counts"] == total and [entry["counts"] for entry in entries] == each
    proof = entries[0]["spots_proof"]
    assert proof["objects"] == each[0]["spots"] and proof["lower_bound"] <= proof["energy"] != entries[0]["energy"]
    assert [entries[0][key] for key in ("output", "nuclei", "spots")] == ["l.tif", "l.nuclei.tif", "l.spots.tif"]
    assert "l.tif: {cells} cells, {nuclei} nuclei, {spots} spots".format(**total) in (folder / "said.txt").read_text()


def as_tzyx(frames):
    """The cells, the nuclei and the spots of all time points, by the noun of each, with the axes TZYX."""
    stacks = [np.stack([frame[at] for frame in frames]) for at in (1, 2, 3)]
    return {noun: it if it.ndim == 4 else it[:, None] for noun, it in zip(COLOURS, stacks, strict=True)}


def test_geojson_has_qupaths_cells_and_the_spots_as_detections(assay):
    expected = as_tzyx(assay[2])
    drawn = {noun: np.zeros_like(labels) for noun, labels in expected.items()}
    y, x = np.indices(expected["cell"].shape[2:]) + 0.5
    for feature in json.loads((assay[0] / "g.geojson").read_text())["features"]:
        properties = feature["properties"]
        keys = {"cell": {"cell": "geometry", "nucleus": "nucleusGeometry"}, "detection": {"spot": "geometry"}}
        for noun, key in keys[properties["objectType"]].items():
            if geometry := feature.get(key):
                shape, plane = shapely.geometry.shape(geometry), geometry.get("plane", {"t": 0, "z": 0})
                assert shape.is_valid and (noun != "spot" or properties["classification"] == {"name": "Spot"})
                drawn[noun][plane["t"], plane["z"]][shapely.contains_xy(shape, x, y)] += int(properties["name"])
    np.testing.assert_equal(drawn, expected)


def test_rois_are_named_and_coloured_by_layer(assay):
    expected = as_tzyx(assay[2])
    drawn = {noun: np.zeros_like(labels) for noun, labels in expected.items()}
    centres = np.indices(expected["cell"].shape[2:])[::-1].reshape(2, -1).T + 0.5
    for roi in roifile.roiread(assay[0] / "r.zip"):
        noun, number = roi.name.lstrip("0123456789-").split("-")[:2]
        assert tuple(roi.stroke_color) == (255, *COLOURS[noun])
        inside = sum(measure.points_in_poly(centres, ring) for ring in roi.coordinates(multi=True)) % 2 == 1
        plane = drawn[noun][max(roi.t_position - 1, 0), max(roi.z_position - 1, 0)]
        plane[inside.reshape(plane.shape)] += int(number)
    np.testing.assert_equal(drawn, expected)


def test_nuclei_count_their_spots_without_cells(run, tmp_path):
    flags = ["--nuclei", 1, "--spots", 3, "--diameter", 16, "--grow", 2]
    said = run("segment", save_field(tmp_path / "in.tif"), *flags, *OUTPUTS, cwd=tmp_path).stdout
    assert "3 nuclei, 6 spots" in said and not (tmp_path / "l.nuclei.tif").exists()
    nuclei, spots = (tifffile.imread(tmp_path / name) for name in ("l.tif", "l.spots.tif"))
    table, own = read_table(tmp_path / "t.csv"), read_table(tmp_path / "t.spots.csv")
    assert_array_equal([own["parent"], own["in_nucleus"]], parents(nuclei, nuclei, spots))
    assert [table["spots"][nuclei[centre] - 1] for centre in CELLS] == [1, 0, 2]
    assert not [name for name in table if name.startswith(("nucle", "cytoplasm"))]
    assert "ring_area" in table and "ring_area" not in own
    assert {roi.name.split("-")[0] for roi in roifile.roiread(tmp_path / "r.zip")} == {"nucleus", "spot"}


def test_the_preview_has_a_line_for_each_layer_on_a_merge_of_the_channels(run, tmp_path):
    run("segment", save_field(tmp_path / "in.tif"), *ROLES, "-o", "l.tif", "--preview", "p.png", cwd=tmp_path)
    picture, found = imagecodecs.imread(tmp_path / "p.png").astype(int), layers(tmp_path / "l.tif")
    zoom = len(picture) // len(found[0])
    for colour, labels in zip(COLOURS.values(), found, strict=True):
        line, inside = np.all(picture == colour, axis=-1), labels.repeat(zoom, 0).repeat(zoom, 1)
        rim = ndimage.maximum_filter(inside, 5) != ndimage.minimum_filter(inside, 5)
        assert not np.any(line & ~rim) and line.sum() > 0.35 * rim.sum()
        # A dark edge lies beside the line, also where the image is bright, but never darkens a spot.
        outside_spots = found[2].repeat(zoom, 0).repeat(zoom, 1) == 0
        assert np.mean(ndimage.minimum_filter(picture.max(axis=-1), 5)[line & outside_spots] < 64) > 0.95
    nucleus, cytoplasm = (picture[zoom * y, zoom * x] for y, x in [(28, 62), (40, 62)])
    assert nucleus[2] > 200 and cytoplasm[1] > 150 and max(cytoplasm[0], cytoplasm[2]) < 50


def test_files_of_the_users_own_with_those_names_are_kept(run, tmp_path):
    save_field(tmp_path / "in.tif")
    save(tmp_path / "l.nuclei.tif")
    run("segment", "in.tif", "--spots", 3, "-o", "l.spots.tif", cwd=tmp_path)
    (tmp_path / "t.spots.csv").write_text("well,foci\nA1,3\n")
    own = {name: (tmp_path / name).read_bytes() for name in ("l.nuclei.tif", "l.spots.tif", "t.spots.csv")}
    # No run takes them for its own leftovers.
    assert "original" not in run("segment", "in.tif", "--channel", 1, *OUTPUTS, cwd=tmp_path).stderr
    said = run("segment", "in.tif", *ROLES, *OUTPUTS, cwd=tmp_path).stderr
    assert "original" not in run("segment", "in.tif", *ROLES, *OUTPUTS, cwd=tmp_path).stderr
    for name, contents in own.items():
        kept = f"{name[:-4]}.original{name[-4:]}"
        assert f"is now {kept}" in said and (tmp_path / kept).read_bytes() == contents


@pytest.mark.parametrize(
    ("taken", "flags", "refusal"),
    [
        ("l.nuclei.tif", ["--region", "l.nuclei.tif"], "would overwrite the input"),
        ("t.spots.csv", ["--table", "t.csv"], "must not replace it"),
    ],
)
def test_a_file_that_cannot_be_kept_is_refused_before_any_work(run, tmp_path, taken, flags, refusal):
    save_field(tmp_path / "in.tif")
    save(tmp_path / taken, field()[0])
    before = snapshot(tmp_path)
    assert refusal in run("segment", "in.tif", *ROLES, "-o", "l.tif", *flags, cwd=tmp_path, status=2).stderr
    assert snapshot(tmp_path) == before


def test_a_rerun_sets_aside_what_no_longer_belongs_to_its_result(run, tmp_path):
    save_field(tmp_path / "in.tif")
    run("segment", "in.tif", *ROLES, "--grow", 2, *OUTPUTS, cwd=tmp_path)
    stale = {
        name: (tmp_path / name).read_bytes() for name in ("l.nuclei.tif", "l.spots.tif", "l.grown.tif", "t.spots.csv")
    }
    save(
        tmp_path / "classes.tif",
        np.eye(3, dtype="float32")[np.arange(3).repeat(9)].T[:, None].repeat(9, 1),
        imagej=True,
    )
    said = run("segment", "classes.tif", "--mode", "probability", *OUTPUTS, cwd=tmp_path).stderr
    stale["l.classes.tif"] = (tmp_path / "l.classes.tif").read_bytes()
    # A layer that a run reads is in use, and stays.
    save(tmp_path / "mask.tif", np.pad(np.ones((5, 23), "uint8"), 2))
    run("segment", "mask.tif", "--region", "l.classes.tif", *OUTPUTS, cwd=tmp_path)
    assert (tmp_path / "l.classes.tif").exists()
    said += run("segment", "mask.tif", *OUTPUTS, cwd=tmp_path).stderr
    for name, contents in stale.items():
        assert f"{name} is of an earlier run" in said and not (tmp_path / name).exists()
        assert (tmp_path / f"{name[:-4]}.original{name[-4:]}").read_bytes() == contents
    flags = [flag for name in ("in.tif", "mask.tif", "classes.tif") for flag in ("--exclude", name)]
    assert "in 1 label image" in run("measure", ".", *flags, "--table", "m.csv", cwd=tmp_path).stdout


def test_a_batch_has_the_layers_of_each_image_and_later_runs_leave_them_out(run, tmp_path):
    for name, shift in [("a", 0), ("a.nuclei", 40)]:
        save_field(tmp_path / "in" / f"{name}.tif", field(shift=shift))
    said = run("segment", "in", *ROLES, "-o", "out", "--table", "t.csv", cwd=tmp_path).stdout
    assert "6 cells, 6 nuclei, 12 spots in 2 images" in said
    names = {f"{name}{ending}.tif" for name in ("a", "a.nuclei_2") for ending in ("", ".nuclei", ".spots")}
    assert {path.name for path in (tmp_path / "out").iterdir()} == names
    assert len(set(read_table(tmp_path / "t.spots.csv")["file"])) == 2

    assert "6 objects in 2 label images" in run("measure", "out", "--table", "m.csv", cwd=tmp_path).stdout
    assert "in 2 images" in run("segment", "out", "--mode", "mask", "-o", "again", cwd=tmp_path).stdout
    assert "3 objects" in run("measure", "out/a.nuclei.tif", "--table", "m.csv", cwd=tmp_path).stdout
    # The nuclei of `a` are not the labels of the image `a.nuclei`.
    flags = ["--labels", "out", "--channel", 2, "--steps", 1, "-o", "own.model"]
    assert "for want of labels: 1 image (a.nuclei.tif)" in run("learn", "in", *flags, cwd=tmp_path).stderr


@unix
def test_nothing_is_written_beside_a_device(run, tmp_path):
    save_field(tmp_path / "in.tif")
    said = run("segment", "in.tif", *ROLES, "-o", "/dev/null", "--table", "/dev/stdout", cwd=tmp_path).stdout
    assert said.count("\nin.tif,1,") == 3 and "3 cells, 3 nuclei, 6 spots" in said


@linux
@heavy
def test_the_layers_of_a_stopped_rerun_follow_its_labels(run, command, tmp_path):
    line = ["segment", "in.tif", "-o", "l.tif", "--table", "t.csv"]
    save_field(tmp_path / "in.tif")
    run(*line, "--nuclei", 1, "--grow", 2, cwd=tmp_path)
    save_field(tmp_path / "in.tif", np.stack([field()] * 200), "TCYX")
    before = snapshot(tmp_path)
    arguments = [command, *line, *map(str, ROLES), "--save-problem", "p", "--threads", "1"]
    with subprocess.Popen(arguments, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
        wait_until((tmp_path / "p" / "t0001" / "problem.json").exists)
        child.send_signal(signal.SIGINT)
    assert child.returncode == 1 and before.items() <= snapshot(tmp_path).items()
    assert [objects(layer[0]) for layer in layers(tmp_path / "l.stopped.tif")] == [3, 3, len(SPOTS)]
    assert (tmp_path / "t.stopped.spots.csv").exists()
    assert not [name for name in ("l.nuclei.tif", "l.spots.tif", "t.spots.csv") if (tmp_path / name).exists()]
