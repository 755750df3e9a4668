"""Clicks on whole cells, on nuclei with spots, and on spots alone."""

import json

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from scenes import objects
from scipy import ndimage

SHAPE = (56, 112)
SHAPES = ["convex", "free"]


def ball(centre, radius, shape=SHAPE):
    return sum((axis - at) ** 2 for axis, at in zip(np.indices(shape), centre, strict=True)) <= radius**2


def stained(*stains):
    """An image with a channel for each map of the strength of a stain."""
    channels = [ndimage.gaussian_filter(1500.0 * stain, 0.8) for stain in stains]
    return np.random.default_rng(0).normal(np.stack(channels) + 300, 20).astype("uint16")


def pair():
    """Two cells that touch. Their nuclei have their middles at 28,36 and 28,76."""
    return stained(ball((28, 36), 8) | ball((28, 76), 8), np.maximum(ball((28, 36), 20), 0.6 * ball((28, 76), 20)))


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


def pieces(nuclei):
    """How many nuclei each cell that has any holds, in the order of the cells' numbers."""
    return [ndimage.label(nuclei == number)[1] for number in np.unique(nuclei[nuclei > 0])]


@pytest.fixture
def segmented(run, tmp_path):
    """Segments an image with some edits, and returns the outermost layer."""

    def segmented(image, edits, *flags, axes="CYX"):
        tifffile.imwrite(tmp_path / "image.ome.tif", image, ome=True, metadata={"axes": axes})
        (tmp_path / "edits.txt").write_text(edits or "[]")
        run("segment", "image.ome.tif", "-o", "found.tif", "--edits", "edits.txt", *flags, cwd=tmp_path)
        return tifffile.imread(tmp_path / "found.tif")

    return segmented


@pytest.fixture
def corrected(segmented, run, tmp_path):
    """Returns the cells and the nuclei after some edits, once it has checked that what must be convex is."""

    def corrected(image, edits, shape, *flags, axes="CYX"):
        roles = ["--nuclei", 1, "--cells", 2, "--cell-shape", shape, "--diameter", 16]
        cells = segmented(image, edits, *roles, *flags, axes=axes)
        nuclei = tifffile.imread(tmp_path / "found.nuclei.tif")
        assert_array_equal(nuclei[nuclei > 0], cells[nuclei > 0])
        if "T" not in axes:
            each = sum(ndimage.label(nuclei == n)[0] + 100 * n * (nuclei == n) for n in range(1, cells.max() + 1))
            tifffile.imwrite(tmp_path / "each.tif", each.astype("uint16"), photometric="minisblack")
            run("check", tmp_path / "each.tif")
            if shape == "convex":
                run("check", tmp_path / "found.tif")
        return cells, nuclei

    return corrected


@pytest.mark.parametrize("shape", SHAPES)
def test_two_clicks_in_a_nucleus_split_it_and_its_cell(corrected, shape):
    before, nuclei_before = corrected(pair(), "", shape)
    cells, nuclei = corrected(pair(), "split 24,35 32,37", shape)
    assert objects(cells) == 3 and pieces(nuclei) == [1, 1, 1]
    assert_array_equal(cells > 0, before > 0)
    assert_array_equal(nuclei > 0, nuclei_before > 0)
    for point in [(24, 35), (32, 37)]:
        assert (nuclei == cells[point]).sum() > 0.3 * (nuclei_before == before[point]).sum()


@pytest.mark.parametrize("shape", SHAPES)
def test_a_split_in_the_cytoplasm_leaves_the_nucleus_whole(corrected, shape):
    """Halfway between the clicks lies the middle of the nucleus."""
    _, nuclei_before = corrected(pair(), "", shape)
    cells, nuclei = corrected(pair(), "split 15,36 42,36", shape)
    assert objects(cells) == 3 and pieces(nuclei) == [1, 1]
    assert_array_equal(nuclei > 0, nuclei_before > 0)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_merge_keeps_both_nuclei_and_a_split_passes_between_them(corrected, shape):
    before, nuclei_before = corrected(pair(), "", shape)
    merge = "merge 28,52 28,60"
    cells, nuclei = corrected(pair(), merge, shape)
    assert objects(cells) == 1 and pieces(nuclei) == [2] and cells[before > 0].all()
    assert_array_equal(nuclei > 0, nuclei_before > 0)
    # The notch between the two cells is filled only if the merged one must be convex.
    assert bool(cells[12, 56]) == (shape == "convex")

    # Halfway between these clicks lies the edge of the left nucleus.
    cells, nuclei = corrected(pair(), f"{merge}; split 28,19 28,66", shape)
    assert pieces(nuclei) == [1, 1] and cells[28, 36] == cells[28, 19] != cells[28, 76]
    assert_array_equal(nuclei > 0, nuclei_before > 0)


def test_a_merge_in_two_nuclei_of_one_cell_makes_them_one(corrected):
    _, nuclei = corrected(pair(), "merge 28,36 28,76; merge 28,36 28,76", "convex")
    assert pieces(nuclei) == [1] and nuclei[28, 56]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_merge_joins_the_halves_of_a_nucleus(corrected, shape):
    """A dark line through the nucleus and its cell makes the run split them."""
    line = 1 - 0.9 * (np.abs(np.indices(SHAPE)[1] - 56) <= 1)
    nucleus = ball((28, 56), 11)
    image = stained(nucleus * line, ball((28, 56), 24) * line)
    assert sum(pieces(corrected(image, "", shape, "--split", 1)[1])) == 2
    cells, nuclei = corrected(image, "merge 28,50 28,62", shape, "--split", 1)
    assert objects(cells) == 1 and pieces(nuclei) == [1] and overlap(nuclei > 0, nucleus) > 0.85


def test_pieces_of_a_nucleus_that_clicks_have_split_are_merged_again(corrected):
    _, nuclei_before = corrected(pair(), "", "convex")
    cells, nuclei = corrected(pair(), "split 28,30 28,42; split 28,30 28,34; merge 28,34 28,42", "convex")
    assert objects(cells) == 3 and pieces(nuclei) == [1, 1, 1] and overlap(nuclei > 0, nuclei_before > 0) > 0.95


def test_a_merge_bridges_free_cells_that_lie_apart(corrected):
    nuclei = ball((28, 30), 8) | ball((28, 82), 8)
    image = stained(nuclei, ball((28, 30), 20) | ball((28, 82), 20))
    cells, nuclei = corrected(image, "merge 28,30 28,82", "free")
    assert ndimage.label(cells)[1] == 1 and pieces(nuclei) == [2] and cells[28, 56] and not cells[12, 56]


@pytest.mark.parametrize("shape", SHAPES)
def test_a_removed_cell_takes_its_nucleus_along_and_gets_it_back(corrected, shape):
    before, nuclei_before = corrected(pair(), "", shape)
    number = before[28, 36]
    cells, nuclei = corrected(pair(), "remove 28,22", shape)
    assert_array_equal(cells, np.where(before == number, 0, before))
    assert_array_equal(nuclei, np.where(before == number, 0, nuclei_before))
    cells, nuclei = corrected(pair(), "remove 28,22 28,76; add 16,36", shape)
    assert objects(cells) == 1 and overlap(cells > 0, before == number) > 0.85
    assert_array_equal(nuclei > 0, nuclei_before == number)


def test_a_cell_is_added_from_its_own_channel(corrected):
    """The missed cell is faint and has no nucleus. A third channel shows something much smaller and brighter there."""
    missed = ball((28, 84), 17)
    image = stained(ball((28, 28), 8), ball((28, 28), 20) + 0.06 * missed, 3 * ball((28, 84), 6))
    cells, nuclei = corrected(image, "remove 28,84; add 28,85", "convex", "--sensitivity", 0)
    assert objects(cells) == 2 and overlap(cells == cells[28, 85], missed) > 0.7 and pieces(nuclei) == [1]


def test_clicks_in_a_stack(corrected):
    shape, centres = (17, 40, 72), [(8, 20, 20), (8, 20, 52)]
    squeezed = [
        sum(ball((2 * z, y, x), radius, (34, *shape[1:]))[::2] for z, y, x in centres).clip(0, 1) for radius in (8, 15)
    ]
    image, flags = stained(*squeezed).swapaxes(0, 1), ["--voxel-size", "2,1,1"]
    _, nuclei_before = corrected(image, "", "convex", *flags, axes="ZCYX")
    edits = "split 8,16,20 8,24,20; remove 8,20,52; add 8,20,52"
    cells, nuclei = corrected(image, edits, "convex", *flags, axes="ZCYX")
    assert objects(cells) == 3 and pieces(nuclei) == [1, 1, 1] and overlap(nuclei > 0, nuclei_before > 0) > 0.97
    cells, nuclei = corrected(image, "merge 8,20,20 8,20,52", "free", *flags, axes="ZCYX")
    assert ndimage.label(cells)[1] == 1 and pieces(nuclei) == [2]


def test_an_edit_belongs_to_its_time_point_and_the_report_repeats_it(corrected, run, tmp_path):
    series = np.stack([pair(), pair()])
    cells, nuclei = corrected(series, "split@2 24,36 32,36", "free", "--report", "report.json", axes="TCYX")
    assert [pieces(frame) for frame in nuclei] == [[1, 1], [1, 1, 1]]
    assert json.loads((tmp_path / "report.json").read_text("utf-8"))["results"][1]["objects"] == 3
    run("segment", "image.ome.tif", "-o", "again.tif", "--settings", "report.json", cwd=tmp_path)
    assert_array_equal(tifffile.imread(tmp_path / "again.tif"), cells)
    assert_array_equal(tifffile.imread(tmp_path / "again.nuclei.tif"), nuclei)


def test_a_nucleus_and_a_spot_are_added_from_their_own_channels(segmented, tmp_path):
    """Where the nucleus and the spot are added, the other channel shows something brighter of another size."""
    nucleus, spots = ball((28, 76), 8), sum(ball((28, x), 2) for x in (32, 40, 76))
    image = stained(ball((28, 36), 8) + 0.3 * nucleus, 2 * spots)
    nuclei = segmented(image, "remove 28,76; add 28,76", "--nuclei", 1, "--spots", 2)
    assert overlap(nuclei == nuclei[28, 76], nucleus) > 0.8
    assert objects(tifffile.imread(tmp_path / "found.spots.tif")) == 3
    found = segmented(image, "remove 28,76; add 28,76 10,10", "--spots", 2)
    assert objects(found) == 4 and overlap(found == found[28, 76], ball((28, 76), 2)) > 0.5
    assert (found == found[10, 10]).sum() < 40
