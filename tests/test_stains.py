"""Stains as optical densities, the column `positive`, and where both are shown."""

import json

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from platforms import heavy
from scenes import blobs, read_table, save
from scipy import ndimage
from skimage import color, data

HEMATOXYLIN, DAB, EOSIN = [0.65, 0.70, 0.29], [0.27, 0.57, 0.78], [0.2159, 0.8012, 0.5581]
RED, BLUE = (230, 40, 40), (50, 110, 255)


def separated(rgb, *vectors):
    """scikit-image's stains, in densities of base 10 and without its floor at 0. Its own have the base 1e6."""
    vectors = np.array([*vectors, np.cross(*vectors[:2])][:3])
    unmixing = np.linalg.inv(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
    rgb = np.maximum(rgb, 1)
    return 6 * (color.separate_stains(rgb, unmixing) - color.separate_stains(rgb, -unmixing))


@pytest.fixture(scope="module")
def slide(run, tmp_path_factory):
    """A folder with real tissue stained for H-DAB, and all that one command makes of it."""
    folder = tmp_path_factory.mktemp("slide")
    save(folder / "slide.tif", data.immunohistochemistry()[256:, 256:], photometric="rgb")
    outputs = ["-o", "l.tif", "--table", "t.csv", "--summary", "s.csv", "--preview", "p.png", "--geojson", "g.geojson"]
    flags = ["--stains", "h-dab", "--positive", "mean_intensity_dab>0.2", "--grow", 2, "--diameter", 10]
    run("segment", "slide.tif", *outputs, *flags, "--report", "r.json", cwd=folder)
    return folder


@pytest.fixture
def measure(run, tmp_path):
    """Measures ragged labels on an image, and returns their table."""

    def measure(image, *flags, status=0):
        save(tmp_path / "l.tif", blobs((60, 70)))
        save(tmp_path / "i.tif", image, photometric="rgb" if image.ndim == 3 else None)
        done = run("measure", "l.tif", "--image", "i.tif", "--table", "t.csv", *flags, status=status, cwd=tmp_path)
        return done.stderr if status else read_table(tmp_path / "t.csv")

    return measure


def test_the_stains_of_real_tissue_are_scikit_images(slide):
    table, labels, grown = read_table(slide / "t.csv"), *(tifffile.imread(slide / n) for n in ["l.tif", "l.grown.tif"])
    stains = separated(tifffile.imread(slide / "slide.tif"), HEMATOXYLIN, DAB)
    statistics = {"mean": ndimage.mean, "sum": ndimage.sum, "min": ndimage.minimum, "max": ndimage.maximum}
    assert len(table["label"]) > 30
    for at, name in enumerate(["hematoxylin", "dab", "residual"]):
        for word, statistic in statistics.items():
            expected = statistic(stains[..., at], labels, table["label"].astype(int))
            assert_allclose(table[f"{word}_intensity_{name}"], expected, atol=1e-5, rtol=1e-6)
    rings = ndimage.mean(stains[..., 1], grown * (labels == 0), table["label"].astype(int))
    assert_allclose(table["ring_mean_intensity_dab"], rings, atol=1e-6)


@heavy
def test_the_stains_of_a_real_section_in_h_and_e_are_scikit_images(run, shared, tmp_path):
    path = min(path for path in (shared / "corpus/train/he-tnbc").glob("*.tif") if ".truth" not in path.name)
    # The file holds JPEG, which two decoders read a little differently.
    path = save(tmp_path / "section.tif", tifffile.imread(path), photometric="rgb")
    run("segment", path, "-o", "l.tif", "--stains", "h-e", "--table", "t.csv", cwd=tmp_path)
    table, labels = read_table(tmp_path / "t.csv"), tifffile.imread(tmp_path / "l.tif")
    stains = separated(tifffile.imread(path), HEMATOXYLIN, EOSIN)
    for at, name in enumerate(["hematoxylin", "eosin"]):
        expected = ndimage.mean(stains[..., at], labels, table["label"].astype(int))
        assert_allclose(table[f"mean_intensity_{name}"], expected, atol=1e-6)
    assert np.median(table["mean_intensity_hematoxylin"]) > 2 * np.median(stains[labels == 0, 0])


def test_the_colours_keep_their_columns(slide):
    table, labels = read_table(slide / "t.csv"), tifffile.imread(slide / "l.tif")
    brightness = tifffile.imread(slide / "slide.tif").mean(-1)
    assert_allclose(table["mean_intensity"], ndimage.mean(brightness, labels, table["label"].astype(int)), rtol=1e-6)
    assert "mean_intensity_c3" in table and "mean_intensity_c4" not in table


@pytest.mark.parametrize(
    ("text", "names", "vectors"),
    [
        ("H-E", ["hematoxylin", "eosin", "residual"], [HEMATOXYLIN, EOSIN]),
        ("6.5,7,2.9; 0.07,0.99,0.11; 0.27,0.57,0.78", ["stain1", "stain2", "stain3"], color.rgb_from_hed),
        ("Blue=0.65,0.7,0.29;red=0.21,0.85,0.48", ["blue", "red", "residual"], [HEMATOXYLIN, [0.21, 0.85, 0.48]]),
    ],
)
def test_other_stains_are_scikit_images(measure, text, names, vectors):
    image = np.random.default_rng(0).integers(0, 256, (60, 70, 3), "uint8")
    table, stains = measure(image, "--stains", text), separated(image, *vectors)
    for at, name in enumerate(names):
        expected = ndimage.mean(stains[..., at], blobs((60, 70)), table["label"].astype(int))
        assert_allclose(table[f"mean_intensity_{name}"], expected, atol=1e-6)


def test_a_known_amount_of_stain_is_found_at_any_depth_of_colour(measure):
    vectors = np.array([HEMATOXYLIN, DAB]) / np.linalg.norm([HEMATOXYLIN, DAB], axis=1, keepdims=True)
    light = 10 ** -((blobs((60, 70)) > 0)[..., None] * (np.array([0.3, 0.5]) @ vectors))
    for image, stains in [
        (light.astype("float32"), "h-dab"),
        ((light * 65535).round().astype("uint16"), "h-dab"),
        ((light * 4095).round().astype("uint16"), "h-dab;white=4095"),
        ((light * [240, 230, 220]).astype("float32"), "h-dab;white=240,230,220"),
    ]:
        table = measure(image, "--stains", stains)
        assert_allclose(table["mean_intensity_hematoxylin"], 0.3, atol=1e-3)
        assert_allclose(table["mean_intensity_dab"], 0.5, atol=1e-3)
    assert "white=4095" in measure((light * 4095).astype("uint16"), "--stains", "h-dab", status=1)


def test_positive_objects_are_counted_coloured_and_classed(slide):
    table, summary = read_table(slide / "t.csv"), read_table(slide / "s.csv")
    positive = table["mean_intensity_dab"] > 0.2
    assert_array_equal(table["positive"], positive)
    assert 0 < positive.mean() < 1 and summary["positive"] == positive.sum()
    assert_allclose(summary["positive_percent"], 100 * positive.mean())

    labels, picture = tifffile.imread(slide / "l.tif"), np.array(Image.open(slide / "p.png"))
    enlarged = labels.repeat(len(picture) // len(labels), 0).repeat(len(picture) // len(labels), 1)
    red, blue = (ndimage.sum((picture == own).all(-1), enlarged, table["label"].astype(int)) for own in [RED, BLUE])
    assert_array_equal(np.sign(red - blue), np.where(positive, 1, -1))

    features = [feature["properties"] for feature in json.loads((slide / "g.geojson").read_text())["features"]]
    assert [own["classification"]["name"] for own in features] == np.where(positive, "Positive", "Negative").tolist()
    for name in ["label", "area", "confidence", "mean_intensity_dab", "solidity"]:
        assert_array_equal([own["measurements"][name] for own in features], table[name])


def test_a_report_repeats_the_stains_and_the_rule(slide, run):
    run("segment", "slide.tif", "-o", "again.tif", "--table", "again.csv", "--settings", "r.json", cwd=slide)
    assert (slide / "again.csv").read_bytes() == (slide / "t.csv").read_bytes()


def test_a_rule_takes_any_column_and_leaves_missing_values_unjudged(measure):
    image = np.random.default_rng(0).random((60, 70, 3), "float32")
    image[:30] = np.nan
    table = measure(image, "--positive", "Mean_Intensity_Red >= 0.5 and bbox_min_x>9")
    red, is_right = table["mean_intensity_c1"], table["bbox_min_x"] > 9
    assert_array_equal(table["positive"], np.where(np.isnan(red) & is_right, np.nan, (red >= 0.5) & is_right))
    assert {str(value) for value in table["positive"]} == {"0.0", "1.0", "nan"}


def test_a_size_that_equals_the_threshold_meets_it(run, tmp_path):
    """In binary, the square of 0.1 is a little more than 0.01."""
    save(tmp_path / "l.tif", np.array([[1, 0, 2, 2]], "uint8"))
    run("measure", "l.tif", "--voxel-size", "0.1", "--positive", "area<=0.01", "--table", "t.csv", cwd=tmp_path)
    assert_array_equal(read_table(tmp_path / "t.csv")["positive"], [1, 0])


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--stains", "h-dab"], 1, "only an RGB image can be separated into stains, and this one is grey"),
        (["--stains", "pas"], 2, "is not h-dab, h-e or a vector"),
        (["--stains", "1,0,0"], 2, "two or three stains"),
        (["--stains", "1,1,0;2,2,0"], 2, "cannot be told apart"),
        (["--stains", "c1=1,0,0;0,1,0"], 2, "no name for a stain"),
        (["--positive", "area"], 2, "put it in quotes"),
        (["--positive", "area>0,5"], 2, "is not a column, one of"),
        (["--positive", "aera>5"], 1, "there is no column aera; the nearest are"),
        (["--positive", "mean_intensity_dab>0.2"], 1, "--stains adds the columns of a stain"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(run, tmp_path, flags, status, message):
    done = run("segment", save(tmp_path / "a.tif"), "-o", tmp_path / "l.tif", *flags, status=status)
    assert message in done.stderr and not (tmp_path / "l.tif").exists()
