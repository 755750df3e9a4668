"""Images that do not fit in memory: their tiles give the objects, tables and files of one piece, within a budget."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest
import roifile
import shapely
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from platforms import heavy, unix
from processes import interrupt_when_the_bar_shows, linux, wait_until
from scenes import objects, read_table, save
from scipy import ndimage
from skimage.measure import label

pytestmark = heavy

SMALL = ["--memory", "170M"]
ALIKE = ["--diameter", 20, "--contrast", 2000, "--noise", 20]
# A child inherits its parent's peak memory, so a small process starts the one that is measured.
PEAK = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(status, usage.ru_maxrss * 1024)
"""


def distances(shape, pitch, seed=0):
    """The distance of each pixel from the nearest point of a shaken lattice."""
    places = np.stack(np.meshgrid(*(np.arange(pitch // 2, n - pitch // 4, pitch) for n in shape)), -1)
    places = places + np.random.default_rng(seed).integers(-pitch // 5, pitch // 5, places.shape)
    far = np.ones(shape, bool)
    far[*places.reshape(-1, len(shape)).T] = False
    return ndimage.distance_transform_edt(far)


def noisy(inside, seed=0):
    return (np.random.default_rng(seed).normal(400, 20, inside.shape) + 2000 * inside).astype("uint16")


def f1(found, truth, least=0.75):
    both = (found > 0) & (truth > 0)
    pairs, common = np.unique(found[both].astype(np.int64) << 32 | truth[both], return_counts=True)
    sizes = [np.bincount(labels.ravel()) for labels in (found, truth)]
    union = sizes[0][pairs >> 32] + sizes[1][pairs & 0xFFFFFFFF] - common
    return 2 * np.sum(common >= least * union) / (objects(found) + objects(truth))


@pytest.fixture(scope="module")
def field():
    """Discs of which some touch, with a quarter of empty glass."""
    inside = distances((1300, 1500), 30) < 10
    inside[:, 1100:] = False
    return noisy(inside)


@pytest.fixture
def segment(run, tmp_path):
    """Segments an image, and returns its labels and its report."""

    def segment(image, *flags, name="l", **options):
        path = save(tmp_path / "a.tif", image, **{"tile": (256, 256)} | options) if image is not None else "a.tif"
        run("segment", path, "-o", f"{name}.tif", "--report", "r.json", *flags, cwd=tmp_path)
        return tifffile.imread(tmp_path / f"{name}.tif"), json.loads((tmp_path / "r.json").read_text())

    return segment


def assert_sound(run, path):
    """The objects are numbered from 1 without a gap, and each is one convex piece."""
    labels = tifffile.imread(path)
    assert label(labels, connectivity=1).max() == objects(labels) == labels.max() > 0
    run("check", path)


def assert_same_rows(table, expected, but=("file", "unit", "class", "confidence")):
    assert table.keys() == expected.keys()
    for name in expected.keys() - set(but):
        assert_allclose(table[name], expected[name], rtol=1e-7, atol=1e-7, err_msg=name)


def test_tiles_give_the_objects_of_one_piece_and_claim_no_bound(segment, run, field, tmp_path):
    whole, plain = segment(field, name="whole")
    tiled, report = segment(None, *SMALL)
    assert "tiles" not in plain and report["tiles"]["count"] > 1 and report["objects"] == tiled.max()
    assert f1(tiled, whole) >= 0.99
    assert_sound(run, tmp_path / "l.tif")
    assert 0.7 < report["tiles"]["covered_share"] < 0.8
    assert [report[key] for key in ("status", "energy", "lower_bound", "gap")] == ["feasible", None, None, None]
    assert report["tiles"]["sum_of_lower_bounds"] <= report["tiles"]["sum_of_energies"]
    assert not list(tmp_path.glob("*.unfinished"))
    # The report repeats the run, at any number of threads.
    assert_array_equal(segment(None, "--settings", "r.json", "--threads", 1)[0], tiled)


def test_tiles_have_the_estimates_of_one_piece_where_its_survey_fits(segment, field):
    # The windows of this image differ in their contrast and their noise.
    uneven = (field * np.linspace(0.3, 1, len(field))[:, None]).astype("uint16")
    (whole, plain), (tiled, report) = segment(uneven, name="whole"), segment(None, "--memory", "220M")
    assert report["tiles"]["count"] > 1 and report["estimates"] == plain["estimates"]
    assert f1(tiled, whole) >= 0.995


def test_the_table_the_rings_and_the_outlines_are_those_of_the_labels(segment, run, field, tmp_path):
    region = np.hypot(*(np.indices(field.shape) - 600)) < 640
    shared = ["--grow", 4, "--region", save(tmp_path / "region.tif", region.astype("uint8")), "--voxel-size", "0.7,0.5"]
    outputs = ["--table", "t.csv", "--geojson", "g.geojson", "--rois", "r.zip", "--preview", "p.png"]
    labels, _ = segment(field, *SMALL, *shared, *outputs, "--drop-border")
    run("measure", "l.tif", "--image", "a.tif", *shared, "--table", "m.csv", "--grown", "m.tif", cwd=tmp_path)
    table = read_table(tmp_path / "t.csv")
    assert_same_rows(table, read_table(tmp_path / "m.csv"))
    assert len(table["label"]) > 900 and not table["touches_border"].any() and not labels[~region].any()
    assert np.all(table["confidence"] > 0) and np.all(table["class"] == 1)
    assert_array_equal(*(tifffile.imread(tmp_path / name) for name in ("l.grown.tif", "m.tif")))

    boxes = np.stack([table[f"bbox_{end}_{axis}"] for end in ("min", "max") for axis in "xy"], 1)
    features = json.loads((tmp_path / "g.geojson").read_text())["features"]
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    assert [int(feature["properties"]["name"]) for feature in features] == table["label"].tolist()
    assert_array_equal(shapely.bounds(shapes), boxes)
    assert_array_equal(shapely.area(shapes), table["pixels"])
    assert_array_equal([[it.left, it.top, it.right, it.bottom] for it in roifile.roiread(tmp_path / "r.zip")], boxes)


def test_an_object_far_larger_than_the_rest_is_not_cut(segment, run, tmp_path):
    mask, (y, x) = distances((1100, 1700), 30) < 6, np.ogrid[:1100, :1700]
    # Wherever two tiles meet, one of these lies across their border and reaches far past its margin.
    for centre in [(200, 300), (420, 560), (640, 820), (200, 1080), (860, 1340)]:
        away = np.hypot(y - centre[0], x - centre[1])
        mask = mask & (away > 175) | (away < 160)
    flags = ["--mode", "mask", "--diameter", 20]
    tiled, report = segment(mask.astype("uint8"), *flags, *SMALL)
    assert report["tiles"]["count"] > 1 and report["tiles"]["margin"][0] < 100 and report["tiles"]["cut_objects"] == 0
    assert f1(tiled, segment(None, *flags, name="whole")[0], 0.999) == 1


def test_a_volume_is_tiled_in_depth_too(segment, run, tmp_path):
    volume = noisy(distances((140, 150, 160), 28) < 8)
    flags = ["--voxel-size", "1,1,1", "--diameter", 16, "--contrast", 2000]
    tiled, report = segment(volume, *flags, "--memory", "260M", "--table", "t.csv", tile=None, compression="zlib")
    assert report["tiles"]["count"] > 1 and f1(tiled, segment(None, *flags, name="whole")[0]) >= 0.99
    assert_sound(run, tmp_path / "l.tif")
    assert_array_equal(read_table(tmp_path / "t.csv")["pixels"], np.bincount(tiled.ravel())[1:])


def test_each_time_point_has_its_own_estimates_and_numbers(segment, field, tmp_path):
    part = field[:900, :1000]
    series = np.stack([part, np.full_like(part, 400), part // 8])
    labels, report = segment(series, *SMALL, "--axes", "TYX", "--table", "t.csv", photometric="minisblack")
    assert [frame.max() for frame in labels] == [entry["objects"] for entry in report["results"]]
    assert f1(labels[0], labels[2]) >= 0.99 and not labels[1].any()
    assert np.bincount(read_table(tmp_path / "t.csv")["time"].astype(int)).tolist() == [0, *labels.max((1, 2))]


def test_cells_keep_their_nuclei_and_spots(segment, run, tmp_path):
    away = distances((800, 900), 60)
    spots = np.exp(-(distances((800, 900), 45, seed=1) ** 2) / 4)
    image = noisy(np.stack([away < 8, 0.6 * (away < 17), spots]))
    flags = ["--nuclei", 1, "--cells", 2, "--spots", 3, "--axes", "CYX"]
    _, plain = segment(image, *flags, "--table", "whole.csv", name="whole", photometric="minisblack")
    cells, report = segment(None, *flags, "--table", "t.csv", *SMALL)
    nuclei, spots = (tifffile.imread(tmp_path / f"l.{name}.tif") for name in ("nuclei", "spots"))
    assert report["tiles"]["count"] > 1 and report["counts"] == pytest.approx(plain["counts"], rel=0.01)
    for name, found in [("", cells), (".nuclei", nuclei), (".spots", spots)]:
        assert f1(found, tifffile.imread(tmp_path / f"whole{name}.tif"), 0.5) >= 0.99
    assert_array_equal(nuclei[nuclei > 0], cells[nuclei > 0])
    run("check", tmp_path / "l.nuclei.tif", tmp_path / "l.spots.tif")

    table, of_spots = (read_table(tmp_path / name) for name in ("t.csv", "t.spots.csv"))
    assert table.keys() == read_table(tmp_path / "whole.csv").keys()
    assert_array_equal(table["nucleus_area"], np.bincount(nuclei.ravel())[1:])
    assert_array_equal(of_spots["pixels"], np.bincount(spots.ravel())[1:])
    assert_array_equal(table["spots"], np.bincount(of_spots["parent"].astype(int), minlength=cells.max() + 1)[1:])
    held = [np.bincount(cells[box][spots[box] == at]) for at, box in enumerate(ndimage.find_objects(spots), 1)]
    assert all(counts[int(parent)] == counts.max() for counts, parent in zip(held, of_spots["parent"], strict=True))


def test_a_probability_map_keeps_its_classes(segment, tmp_path):
    inside, right = distances((900, 1000), 40) < 11, np.arange(1000) >= 480
    chances = np.stack([~inside, inside & right, inside & ~right]).astype("float32")
    flags = ["--mode", "probability", "--axes", "CYX"]
    segment(chances, *flags, name="whole", photometric="minisblack")
    assert segment(None, *flags, *SMALL)[1]["tiles"]["count"] > 1
    assert_array_equal(*(tifffile.imread(tmp_path / f"{name}.classes.tif") for name in ("l", "whole")))


def test_large_objects_are_found_on_a_coarser_level_and_given_at_full_size(segment, run, tmp_path):
    truth = label(distances((1601, 1803), 150) < 42)
    image = noisy(truth > 0)
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as file:
        file.write(image, tile=(256, 256), subifds=1)
        file.write(image[:1600, :1802].reshape(800, 2, 901, 2).mean((1, 3)).astype("uint16"), subfiletype=1)
    labels, report = segment(None, *SMALL)
    assert report["tiles"]["level"] == 1 and "coarser_level" in report["note_codes"]
    assert report["diameter"] == pytest.approx(84, rel=0.15) and f1(labels, truth, 0.9) == 1
    assert_sound(run, tmp_path / "l.tif")


@linux
@pytest.mark.parametrize("kind", ["tiny objects", "colour"])
def test_the_peak_memory_keeps_the_budget(command, tmp_path, kind):
    inside = (
        distances((1200, 1400), 16) < 3 if kind == "tiny objects" else np.tile(distances((700, 700), 25) < 6, (3, 3))
    )
    image = (
        noisy(inside) if kind == "tiny objects" else (250 - noisy(inside)[..., None] // [16, 12, 24]).astype("uint8")
    )
    save(tmp_path / "a.tif", image, tile=(256, 256), compression="zlib")
    outputs = ["-o", "l.tif", "--table", "t.csv", "--geojson", "g.geojson", "--memory", "200M", "--threads", "16"]
    launch = [sys.executable, "-S", "-c", PEAK, command, "segment", "a.tif", *outputs]
    status, peak = map(int, subprocess.run(launch, cwd=tmp_path, capture_output=True, check=True).stdout.split())
    assert status == 0 and 50e6 < peak <= 200e6


@unix
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGKILL", None)])
def test_a_stopped_run_leaves_no_result_and_goes_on_from_its_tiles(command, run, segment, field, tmp_path, stop):
    expected, _ = segment(field, *SMALL, *ALIKE, name="expected")
    arguments = ["segment", "a.tif", "-o", "l.tif", "--table", "t.csv", *SMALL, *map(str, ALIKE), "--threads", "1"]
    with subprocess.Popen([command, *arguments], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as child:
        wait_until(lambda: len(list(tmp_path.glob("l.tif.unfinished/*-tile"))) >= 2)
        child.send_signal(stop)
        said = child.communicate()[1]
    assert child.returncode != 0 and ("finished tiles stay in l.tif.unfinished" in said) == (stop == signal.SIGINT)
    assert not (tmp_path / "l.tif").exists() and not (tmp_path / "t.csv").exists()
    finished = sorted(tmp_path.glob("l.tif.unfinished/*-tile"))
    finished[0].write_bytes(finished[0].read_bytes()[:-9])
    assert f"were taken up: {len(finished) - 1}." in run(*arguments, cwd=tmp_path).stderr
    assert_array_equal(tifffile.imread(tmp_path / "l.tif"), expected)
    assert not (tmp_path / "l.tif.unfinished").exists()


def test_a_damaged_tile_is_named_and_only_tiles_of_the_same_pixels_and_settings_are_taken_up(run, field, tmp_path):
    def write(image):
        """Writes a pyramid, so that the damage is not seen until a tile reads the full size."""
        with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as file:
            file.write(image, tile=(128, 128), subifds=1, compression="zlib")
            file.write(image[::4, ::4], subfiletype=1)

    def fail_late():
        write(tall)
        with tifffile.TiffFile(tmp_path / "a.tif") as file:
            offset = file.pages[0].dataoffsets[-1]
        with open(tmp_path / "a.tif", "r+b") as file:
            file.seek(offset)
            file.write(bytes(64))
        said = run(*arguments, cwd=tmp_path, status=1).stderr
        assert "a.tif" in said and "tile 84 " in said and "finished tiles stay" in said
        assert not (tmp_path / "l.tif").exists()

    # The last tile of the file has too little tissue to serve for the estimates.
    tall = np.tile(field[:896, :750], (2, 1))
    tall[1000:1740] = np.resize(field[:, 1200:], (740, 750))
    arguments = ["segment", "a.tif", "-o", "l.tif", *SMALL, *ALIKE]
    for image, flags, is_taken_up in [(tall, [], True), (tall + 1, [], False), (tall, ["--split", 0.6], False)]:
        fail_late()
        write(image)
        assert ("taken up" in run(*arguments, *flags, cwd=tmp_path).stderr) == is_taken_up
        (tmp_path / "l.tif").unlink()


@unix
def test_the_bar_tells_the_time_left(command, field, tmp_path):
    save(tmp_path / "a.tif", np.tile(field, (5, 5)), tile=(512, 512))
    arguments = [command, "segment", "a.tif", "-o", "l.tif", *SMALL, "--threads", "1", "--diameter", "10"]
    assert interrupt_when_the_bar_shows(b" left", arguments, tmp_path)[0] == 1


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (["--overlap"], 1, "cannot take --overlap"),
        (["--save-problem", "p"], 1, "cannot take --save-problem"),
        (["--edits", "e.json"], 1, "cannot take --edits"),
        (["--mode", "scribbles", "--scribbles", "s.tif"], 1, "cannot take --scribbles"),
        (["--memory", "50M"], 1, "and the budget is 50M; raise --memory"),
        (["--memory", "2"], 2, '--memory: "2" is not a size with its unit'),
    ],
)
def test_what_tiles_cannot_do_is_refused_before_any_work(run, tmp_path, flags, status, words):
    for name in ("a.tif", "s.tif"):
        save(tmp_path / name, np.zeros((2000, 2000), "uint8"))
    (tmp_path / "e.json").write_text('[{"action": "remove", "points": [[5, 5]]}]')
    assert words in run("segment", "a.tif", "-o", "l.tif", *SMALL, *flags, cwd=tmp_path, status=status).stderr
    assert not list(tmp_path.glob("l.*"))
