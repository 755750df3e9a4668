"""The table of `measure` and `segment`, against scikit-image and plain definitions."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from platforms import spelt
from scenes import blobs, discs, info, read_table, save
from scipy import ndimage, spatial
from skimage import measure, morphology

STATISTICS = {"mean": np.mean, "sum": np.sum, "min": np.min, "max": np.max, "std": np.std}


@pytest.fixture
def table_of(run, tmp_path):
    def table_of(labels, *flags):
        save(tmp_path / "labels.tif", labels, photometric="minisblack")
        run("measure", "labels.tif", "--table", "table.csv", *flags, cwd=tmp_path)
        return read_table(tmp_path / "table.csv")

    return table_of


def voxel_flags(spacing):
    return ["--voxel-size", ",".join(map(str, spacing))]


def agree(table, regions, names):
    for name in names:
        assert_allclose(table[name], [region[name] for region in regions], rtol=1e-7, atol=1e-6, err_msg=name)


def touching(labels, number):
    return np.setdiff1d(labels[ndimage.binary_dilation(labels == number)], [0, number])


@pytest.mark.parametrize("spacing", [(1, 1), (0.3, 0.3), (0.7, 0.25)])
def test_shapes_in_2d_are_those_of_scikit_image(table_of, spacing):
    labels = blobs((120, 150))
    labels[0, :9], labels[-7:, 0], labels[60, 70] = 1, 2, 4  # Two lines and a dot.
    table, regions = table_of(labels, *voxel_flags(spacing)), measure.regionprops(labels, spacing=spacing)
    assert len(regions) > 50 and set(table["unit"]) == {"um"}
    names = "label area equivalent_diameter_area axis_major_length axis_minor_length eccentricity solidity"
    agree(table, regions, [*names.split(), "feret_diameter_max", *["perimeter"] * (spacing[0] == spacing[1])])
    assert_allclose(np.c_[table["centroid_y"], table["centroid_x"]], [region.centroid for region in regions])
    # An angle of 90 degrees is that of -90, and a round object has none.
    turns = (table["orientation"] - [region.orientation for region in regions])[table["eccentricity"] > 1e-3]
    assert_allclose(np.sin(turns), 0, atol=1e-6)


@pytest.mark.parametrize("spacing", [(1, 1, 1), (2, 0.5, 0.4)])
def test_shapes_in_3d_are_those_of_scikit_image(table_of, spacing):
    labels = blobs((20, 36, 40))
    # scikit-image has no hull for an object that lies in one plane.
    for region in measure.regionprops(labels):
        if np.linalg.matrix_rank(region.coords - region.coords[0]) < 3:
            labels[labels == region.label] = 0
    table, regions = table_of(labels, *voxel_flags(spacing)), measure.regionprops(labels, spacing=spacing)
    assert len(regions) > 10
    names = "label area equivalent_diameter_area axis_major_length axis_minor_length solidity feret_diameter_max"
    agree(table | {"area": table["volume"]}, regions, names.split())
    variances = [np.linalg.eigvalsh(np.cov(region.coords_scaled.T, bias=True)) for region in regions]
    assert_allclose(table["axis_middle_length"], [np.sqrt(20 * middle) for _, middle, _ in variances], rtol=1e-6)


@pytest.mark.parametrize(("spacing", "tolerance"), [((1, 1, 1), 1e-6), ((2, 0.5, 0.5), 0.01)])
def test_the_surface_is_that_of_marching_cubes(table_of, spacing, tolerance):
    labels = np.zeros((21, 21, 50), "uint8")
    labels[2:19, 2:19, 2:19], labels[3:9, 4:15, 25:40] = morphology.ball(8), 2
    table = table_of(labels, *voxel_flags(spacing))
    meshes = [measure.marching_cubes(labels == number, 0.5, spacing=spacing)[:2] for number in (1, 2)]
    areas = np.array([measure.mesh_surface_area(*mesh) for mesh in meshes])
    assert_allclose(table["surface_area"], areas, rtol=tolerance)
    assert_allclose(table["sphericity"], np.cbrt(36 * np.pi * table["volume"] ** 2) / areas, rtol=tolerance)


def test_the_perimeter_follows_oblong_pixels(table_of):
    labels = np.pad(np.ones((11, 41), "uint8"), 2)
    assert table_of(labels, *voxel_flags((2, 0.5)))["perimeter"] == pytest.approx(2 * (10 * 2 + 40 * 0.5))


@pytest.mark.parametrize(("shape", "spacing"), [((60, 70), (0.7, 0.25)), ((10, 22, 24), (2, 0.5, 0.4))])
def test_the_least_feret_diameter_is_the_narrowest_width(table_of, shape, spacing):
    labels, ndim = blobs(shape, 1), len(shape)
    table = table_of(labels, *voxel_flags(spacing))
    pairs = zip(measure.regionprops(labels), table["feret_diameter_min"], strict=True)
    solid = [pair for pair in pairs if np.linalg.matrix_rank(pair[0].coords - pair[0].coords[0]) == ndim]
    for region, found in solid:
        faces = (np.argwhere(region.image_convex)[:, None] + np.r_[np.eye(ndim), -np.eye(ndim)] / 2).reshape(-1, ndim)
        hull = spatial.ConvexHull(faces * spacing)
        edges = hull.points[hull.simplices] - hull.points[np.roll(hull.simplices, 1, 1)]
        edges = np.unique(edges.reshape(-1, ndim), axis=0)
        normals = np.cross(edges[:, None], edges).reshape(-1, 3) if ndim == 3 else hull.equations[:, :2]
        normals = normals[np.linalg.norm(normals, axis=1) > 1e-9]
        widths = np.ptp(hull.points[hull.vertices] @ normals.T, axis=0) / np.linalg.norm(normals, axis=1)
        assert found == pytest.approx(widths.min(), rel=1e-7), region.label
    assert len(solid) > 3


@pytest.mark.parametrize("shape", [(60, 70), (9, 30, 32)])
def test_neighbours_borders_and_every_channel(table_of, tmp_path, shape):
    labels = blobs(shape, 2)
    image = np.random.default_rng(0).normal(100, 30, (2, *shape)).astype("float32")
    image[0].flat[::7] = np.nan
    save(tmp_path / "image.tif", np.moveaxis(image, 0, -3), imagej=True, metadata={"axes": "ZCYX"[-len(shape) - 1 :]})
    table = table_of(labels, "--image", "image.tif")
    numbers, inner = table["label"], labels[(slice(1, -1),) * len(shape)]
    assert_array_equal(table["neighbours"], [len(touching(labels, number)) for number in numbers])
    assert_array_equal(table["touches_border"], [(labels == n).sum() > (inner == n).sum() for n in numbers])
    assert table["neighbours"].any() and not table["touches_border"].all()
    for channel, values in enumerate(image.astype(float), 1):
        own = [values[(labels == number) & np.isfinite(values)] for number in numbers]
        for name, statistic in STATISTICS.items():
            wanted = [statistic(part) if len(part) or name == "sum" else np.nan for part in own]
            assert_allclose(table[f"{name}_intensity_c{channel}"], wanted, rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(("shape", "spacing"), [((70, 80), (1, 1)), ((9, 40, 40), (1.5, 0.5, 0.5))])
def test_rings_go_to_the_nearest_object(table_of, tmp_path, shape, spacing):
    labels = blobs(shape, 3)
    labels[labels % 4 != 3] = 0
    image = np.random.default_rng(0).integers(0, 1000, shape, "uint16")
    save(tmp_path / "image.tif", image)
    table = table_of(labels, "--image", "image.tif", "--grow", 5, "--grown", "grown.tif", *voxel_flags(spacing))
    grown, steps = tifffile.imread(tmp_path / "grown.tif"), np.divide(spacing, spacing[-1])
    nearest = ndimage.distance_transform_edt(labels == 0, steps)
    assert_array_equal(grown > 0, nearest <= 5)
    for row, number in enumerate(table["label"]):
        own, ring = grown == number, (grown == number) & (labels == 0)
        assert_allclose(ndimage.distance_transform_edt(labels != number, steps)[own], nearest[own])
        assert table["ring_pixels"][row] == ring.sum() > 0
        assert table["ring_area" if len(shape) == 2 else "ring_volume"][row] == ring.sum() * np.prod(spacing)
        assert table["ring_mean_intensity_c1"][row] == pytest.approx(image[ring].mean())
        assert table["grown_neighbours"][row] == len(touching(grown, number))


def test_segment_gives_the_table_of_measure_for_every_channel(run, tmp_path):
    image = np.stack([discs(seed=1) // 7, discs()])
    save(tmp_path / "image.tif", image, imagej=True, resolution=(2, 2), metadata={"axes": "CYX", "unit": "um"})
    run("segment", "image.tif", "--channel", 2, "-o", "labels.tif", "--grow", 3, "--table", "one.csv", cwd=tmp_path)
    flags = ["--grow", 3, "--grown", "grown.tif", "--table", "two.csv"]
    run("measure", "labels.tif", "--image", "image.tif", *flags, cwd=tmp_path)
    one, two = (read_table(tmp_path / name) for name in ("one.csv", "two.csv"))
    assert list(one) == list(two) and len(one["label"]) == 3
    for name in one.keys() - {"file", "mean_intensity", "confidence"}:
        assert_array_equal(one[name], two[name], err_msg=name)
    assert_array_equal(one["mean_intensity"], one["mean_intensity_c2"])
    assert np.isnan(two["confidence"]).all() and (one["confidence"] > 0.5).all()
    assert (tmp_path / "grown.tif").read_bytes() == (tmp_path / "labels.grown.tif").read_bytes()
    assert info(run, tmp_path / "grown.tif")["voxel_um"] == [None, 0.5, 0.5]


def test_a_batch_has_the_columns_of_all_its_images(run, tmp_path):
    save(tmp_path / "images" / "a.tif")
    save(tmp_path / "images" / "deep" / "b.tif", discs(2, slices=19))
    run("segment", "images", "--recursive", "-o", "labels", "--grow", 1, cwd=tmp_path)
    done = run("measure", "labels", "--recursive", "--image", "images", "--table", "all.csv", cwd=tmp_path)
    table = read_table(tmp_path / "all.csv")
    assert done.stdout == "5 objects in 2 label images\n"
    assert table["file"] == [spelt("labels/a.tif")] * 3 + [spelt("labels/deep/b.tif")] * 2
    assert list(np.isnan(table["perimeter"])) == list(table["surface_area"] > 0) == [False] * 3 + [True] * 2
    assert_allclose(table["mean_intensity_c1"], 2400, rtol=0.1)


def test_no_objects_give_a_header(table_of):
    table = table_of(np.zeros((5, 6), "uint8"), "--grow", 2)
    assert len(table["solidity"]) == len(table["ring_area"]) == 0


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("labels.tif --image other.tif --table new.csv", 1, "labels.tif: it has 128 x 40 pixels"),
        ("fractions.tif --table new.csv --rois new.zip", 1, "fractions.tif: it is not a label image"),
        ("labels.tif --image empty --table new.csv", 1, "empty: it holds no NAME.tif"),
        ("labels.tif", 2, "--table"),
        ("labels.tif --grown new.tif", 2, "--grown needs --grow"),
        ("labels.tif --grow -1 --table new.csv", 2, "--grow: -1 is out of range"),
        ("labels.tif --grow 1 --grown labels.tif", 2, "would overwrite the input"),
        ("labels.tif --image other.tif --table other.tif", 2, "would overwrite the input"),
        ("labels.tif --rois new.roi", 2, "must end in .zip"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(run, tmp_path, flags, status, words):
    save(tmp_path / "labels.tif", blobs((40, 128)))
    save(tmp_path / "other.tif", discs()[:30])
    save(tmp_path / "fractions.tif", discs() / 7)
    (tmp_path / "empty").mkdir()
    before = set(tmp_path.iterdir())
    assert words in run("measure", *flags.split(), status=status, cwd=tmp_path).stderr
    assert set(tmp_path.iterdir()) == before
