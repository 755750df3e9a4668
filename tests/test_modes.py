"""The modes other than auto, bright and dark, on drawn scenes, through the command."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from platforms import heavy
from scipy import ndimage, spatial

pytestmark = heavy
Y, X = np.mgrid[:96, :128]


def disc(y, x, radius):
    return np.hypot(Y - y, X - x) <= radius


def iou(a, b):
    return (a & b).sum() / (a | b).sum()


def noisy(image, sigma):
    return (image + np.random.default_rng(0).normal(0, sigma, image.shape)).astype(np.float32)


def touch(labels):
    """Whether two objects share an edge."""
    return any(((a[1:] != a[:-1]) & (a[1:] > 0) & (a[:-1] > 0)).any() for a in (labels, labels.T))


def cells(shape, count, spacing=1):
    """Voronoi cells round a jittered lattice, and an image of their walls."""
    axes = [(np.arange(n) + 0.5) * length / n for n, length in zip(count, np.multiply(shape, spacing), strict=True)]
    seeds = np.stack(np.meshgrid(*axes), -1).reshape(-1, len(shape))
    seeds += np.random.default_rng(1).uniform(-4, 4, seeds.shape)
    distance, nearest = spatial.KDTree(seeds).query(np.moveaxis(np.indices(shape), 0, -1) * spacing, 2)
    return nearest[..., 0] + 1, noisy(20 + 100 * np.exp(-((distance[..., 1] - distance[..., 0]) ** 2) / 8), 6)


def matched(truth, labels, overlap):
    """How many true objects have a found one of at least this IoU."""
    own = [truth == number for number in np.unique(truth[truth > 0])]
    return sum(iou(each, labels == np.bincount(labels[each]).argmax()) >= overlap for each in own)


PAIR = disc(40, 40, 16) | disc(44, 68, 16)
SHEET, WALLS = cells(Y.shape, (4, 5))


@pytest.fixture
def segment(run, tmp_path):
    """Segments an array. Unless `convex` is false, the labels must pass `convexcut check`."""

    def segment(image, mode, *flags, axes=None, strokes=None, convex=True, status=0):
        source, labels, report = (tmp_path / name for name in ("image.tif", "labels.tif", "report.json"))
        metadata = {"axes": axes or "ZYX"[-image.ndim :]}
        tifffile.imwrite(source, image, photometric="rgb" if axes == "YXS" else "minisblack", metadata=metadata)
        if strokes is not None:
            tifffile.imwrite(tmp_path / "strokes.tif", strokes.astype(np.uint8), photometric="minisblack")
            flags += ("--scribbles", tmp_path / "strokes.tif")
        done = run("segment", source, "-o", labels, "--report", report, "--mode", mode, *flags, status=status)
        if status:
            return done.stderr
        if convex:
            run("check", labels)
        classes = [tifffile.imread(path) for path in tmp_path.glob("labels*class*.tif")]
        return SimpleNamespace(
            labels=tifffile.imread(labels),
            classes=classes[0] if classes else None,
            estimates=json.loads(report.read_text())["estimates"],
            said=done.stderr + done.stdout,
        )

    return segment


def test_a_clump_in_a_mask_is_split_into_objects_that_touch(segment):
    labels = segment(PAIR.astype(np.uint8), "mask").labels
    assert labels.max() == 2 and touch(labels) and iou(labels > 0, PAIR) > 0.98
    assert segment(PAIR.astype(np.uint8), "mask", "--split", 0).labels.max() == 1


def test_convex_shapes_in_a_mask_are_unchanged(segment):
    mask = (np.hypot((X - 64) / 60, (Y - 20 - 0.2 * X) / 5) <= 1) | disc(70, 20, 9)
    mask[90, 3:120] = mask[92:, 3:120] = mask[60, 100] = True
    labels = segment(np.where(mask, -0.25 - X, 0).astype(np.float32), "mask").labels
    assert np.array_equal(labels, ndimage.label(mask)[0])


PARTICLES = PAIR | disc(75, 30, 9) | disc(20, 105, 11) | disc(95, 100, 12)
PACKED = ndimage.maximum_filter(SHEET, 2) == ndimage.minimum_filter(SHEET, 2)


@pytest.mark.parametrize(
    ("ground", "figure", "dtype"),
    [(255, 0, "uint8"), (1, 0, "uint8"), (1, 2, "uint8"), (2, 1, "uint8"), (65535, 0, "uint16"), (-1, 1, "float32")],
)
def test_a_mask_whose_background_is_not_zero(segment, ground, figure, dtype):
    plain = segment(PARTICLES.astype(np.uint8), "mask")
    result = segment(np.where(PARTICLES, figure, ground).astype(dtype), "mask")
    assert np.array_equal(result.labels, plain.labels) and plain.labels.max() == 5 and "note:" not in plain.said
    assert f"{ground} was taken as the background" in result.said
    assert result.estimates.get("background") == (ground if ground > 0 else None)


def test_a_mask_on_a_coloured_background(segment):
    picture = np.where(PARTICLES[..., None], [200, 0, 0], [255, 255, 200]).astype(np.uint8)
    assert segment(picture, "mask", axes="YXS").labels.max() == 5


def test_packed_cells_are_no_background_though_they_have_the_rim(segment):
    plain = segment(PACKED.astype(np.uint8), "mask")
    assert matched(SHEET, plain.labels, 0.7) == 20 and "note:" not in plain.said
    assert np.array_equal(segment(PACKED.astype(np.uint8) + 1, "mask").labels, plain.labels)
    assert "If the mask is inverted" in segment(255 * (~PACKED).astype(np.uint8), "mask").said
    leaky = segment((PACKED | (X % 12 == 0) | (Y % 12 == 0)).astype(np.uint8), "mask")
    assert leaky.estimates["background"] == 0 and "If the mask is inverted" in leaky.said


def test_the_background_of_a_mask_can_be_given(segment):
    mask = (255 * ~disc(48, 64, 20)).astype(np.uint8)
    given = segment(mask, "mask", "--background", 255)
    assert np.array_equal(given.labels, disc(48, 64, 20)) and "note:" not in given.said
    assert segment(mask, "mask", "--background", 0).labels[0, 0] > 0
    assert "No pixel has the background's value, 7" in segment(mask, "mask", "--background", 7).said
    assert "Every pixel is 255" in segment(mask | 255, "mask").said


def test_an_option_without_effect_is_named_and_a_replay_adds_none(run, segment, tmp_path):
    said = segment(PAIR.astype(np.uint8), "mask", "--sensitivity", 0.8, "--tessellate", "--split", 0.6).said
    assert re.findall(r"The option (\w+) has no effect in the mask mode", said) == ["sensitivity", "tessellate"]
    for mode in ("bright", "dark", "membranes", "probability", "mask", "superpixels"):
        estimates = segment(WALLS[:48, :48], mode).estimates
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in estimates.items()]
        files = [tmp_path / "image.tif", "-o", tmp_path / "again.tif", "--settings", tmp_path / "report.json"]
        assert "no effect" not in run("segment", *files, *flags).stderr, mode


def test_a_small_object_that_is_dropped_leaves_no_hole(segment):
    cell, spot = disc(48, 64, 30), disc(44, 60, 5)
    maps = np.stack([~cell, cell & ~spot, spot]).astype(np.float32)
    both = segment(maps, "probability", "--hull", "2=2,3", "--min-size", 0, axes="CYX", convex=False)
    outer = segment(maps, "probability", "--hull", "2=2,3", "--min-size", 200, axes="CYX")
    assert both.labels.max() == 2 and np.array_equal(outer.labels, both.labels > 0)
    assert set(outer.classes[spot]) == {2}


@pytest.mark.parametrize("mode", ["mask", "probability", "scribbles"])
def test_touching_balls_come_apart_in_an_anisotropic_stack(segment, mode):
    z, y, x = np.indices((24, 32, 32))
    balls = [(2 * z - centre) ** 2 + (y - 16) ** 2 + (x - 16) ** 2 <= 121 for centre in (14, 33)]
    strokes = (y == 1) + 2 * ((z == 7) & (y == 16) & (abs(x - 16) < 5)) if mode == "scribbles" else None
    result = segment(np.any(balls, 0).astype(np.float32), mode, "--voxel-size", "2,1,1", strokes=strokes)
    assert result.labels.max() == 2 and matched(balls[0] + 2 * (balls[1] & ~balls[0]), result.labels, 0.85) == 2
    assert 18 < result.estimates["diameter"] < 27


def test_membranes_give_convex_cells_and_a_gap_in_a_wall_is_closed(segment):
    broken = np.where(ndimage.binary_dilation(SHEET == 7) & ndimage.binary_dilation(SHEET == 8), 1, 0)
    broken = np.where(disc(*ndimage.center_of_mass(broken), 5), 20, WALLS).astype(np.float32)
    assert matched(SHEET, segment(broken, "membranes").labels, 0.6) == 20


@pytest.mark.parametrize(
    ("shape", "count", "spacing"), [(Y.shape, (4, 5), (1, 1)), ((24, 48, 72), (2, 2, 3), (2, 1, 1))]
)
def test_a_tessellation_has_no_gaps_and_says_so(segment, shape, count, spacing):
    truth, walls = cells(shape, count, spacing)
    result = segment(walls, "membranes", "--tessellate", "--voxel-size", ",".join(map(str, spacing)), convex=False)
    assert result.labels.min() == 1 and result.labels.max() == matched(truth, result.labels, 0.85) == truth.max()
    assert "no longer guaranteed convex" in result.said


@pytest.mark.parametrize("mode", ["membranes", "probability", "scribbles", "superpixels"])
def test_gain_offset_pixel_type_and_hot_pixels_change_little(segment, mode):
    image = WALLS if mode == "membranes" else noisy(ndimage.gaussian_filter(20 + 100.0 * PAIR, 1), 2)
    strokes = (Y == 85) + 2 * disc(40, 40, 4) if mode == "scribbles" else None
    plain = segment(image, mode, strokes=strokes).labels
    hot = image.copy()
    hot[[5, 40, 70], [100, 30, 0]] = 60000
    for changed in (image * 1e-3 - 7, (image * 50 + 3000).astype(np.uint16), hot):
        labels = segment(changed, mode, strokes=strokes).labels
        if mode == "superpixels":
            assert iou(labels == labels[40, 40], plain == plain[40, 40]) > 0.9
        else:
            assert labels.max() == plain.max() == matched(plain, labels, 0.9) > 1


@pytest.mark.parametrize("mode", ["membranes", "probability", "scribbles", "superpixels"])
def test_a_large_offset_changes_little(segment, mode):
    image = np.round(WALLS / 3 if mode == "membranes" else noisy(ndimage.gaussian_filter(70.0 * PAIR, 1), 2))
    strokes = (Y == 85) + 2 * disc(40, 40, 4) if mode == "scribbles" else None
    plain, raised = (segment(each, mode, strokes=strokes).labels for each in (image - image.min(), image + 1e7))
    assert raised.max() == plain.max() == matched(plain, raised, 0.95) > 1


@pytest.mark.parametrize("mode", ["auto", "probability"])
@pytest.mark.parametrize("ndim", [2, 3])
def test_a_high_smoothness_leaves_touching_balls_round(segment, mode, ndim):
    centres = np.array([(24, 22, 22), (24, 22, 44), (24, 42, 32), (24, 50, 62), (24, 24, 72)])[:, -ndim:]
    distance, nearest = spatial.KDTree(centres).query(np.moveaxis(np.indices((48, 70, 92)[-ndim:]), 0, -1))
    truth = np.where(distance <= 12, nearest + 1, 0)
    image = ndimage.gaussian_filter(noisy(truth > 0, 0.4), 1.2)
    flags = ["--voxel-size", ",".join("1" * ndim)] + (["--baseline", 0, "--contrast", 1] if mode != "auto" else [])

    def roughness(smoothness):
        """The spread of the radius along the outlines that face the background."""
        labels = segment(image, mode, "--smoothness", smoothness, *flags).labels
        assert labels.max() == matched(truth, labels, 0.75) == 5
        outline = (labels > 0) & ndimage.binary_dilation(labels == 0)
        neighbours = [ndimage.binary_dilation((truth > 0) & (truth != n), iterations=4) for n in range(1, 6)]
        return np.mean([distance[outline & (nearest == n) & ~near].std() for n, near in enumerate(neighbours)])

    assert max(roughness(0.9), roughness(1)) < 1.05 * roughness(0.5)


@pytest.mark.parametrize("mode", ["probability", "mask"])
def test_a_wrong_diameter_gets_a_note(segment, mode):
    assert "but the diameter is 4.0" in segment(disc(48, 64, 16).astype(np.uint8), mode, "--diameter", 4).said
    assert "but the diameter" not in segment(disc(48, 64, 16).astype(np.uint8), mode, "--diameter", 25).said


@pytest.mark.parametrize("mode", ["auto", "probability", "mask", "scribbles", "superpixels"])
@pytest.mark.parametrize("size", ["100000,1", "1,100000"])
def test_absurdly_oblong_pixels_get_a_note(segment, mode, size):
    strokes = (Y == 85) + 2 * disc(40, 40, 4) if mode == "scribbles" else None
    assert "hardly credible" in segment(PAIR * 100.0, mode, "--voxel-size", size, strokes=strokes).said


def test_an_option_that_the_image_or_another_option_voids_is_named(segment):
    said = segment(
        PAIR.astype(np.uint8), "mask", "--slice-spacing", 3, "--directions", 16, "--no-convexity", convex=False
    ).said
    assert "slice_spacing has no effect on a 2D image" in said and "directions has no effect without convexity" in said


@pytest.mark.parametrize("mode", ["membranes", "probability"])
@pytest.mark.parametrize("shape", [(200, 200), (20, 50, 50)])
def test_noise_and_blank_images_have_no_objects(segment, mode, shape):
    random = np.random.default_rng(2)
    for image in (random.normal(100, 10, shape), random.poisson(3, shape), random.random(shape), np.zeros(shape)):
        assert segment(image.astype(np.float32), mode).labels.max() == 0


@pytest.mark.parametrize("mode", ["membranes", "probability", "mask", "superpixels"])
def test_tiny_images_and_missing_pixels_give_a_result(segment, mode):
    for shape in ((1, 1), (1, 9), (9, 1), (2, 2, 2)):
        assert segment(np.random.default_rng(3).random(shape, np.float32), mode).labels.size == np.prod(shape)
    labels = segment(np.where(X < 100, WALLS if mode == "membranes" else PAIR, np.nan).astype(np.float32), mode).labels
    assert labels.max() >= 2 and (mode == "superpixels" or not labels[:, 100:].any())


def test_probability_maps_of_any_layout_agree(segment):
    p = ndimage.gaussian_filter(PAIR.astype(np.float32), 1.5)
    plain = segment(p, "probability")
    assert plain.labels.max() == 2 and touch(plain.labels) and plain.classes is None
    for image, own in ((np.stack([p, 1 - p]), 1), (np.round(255 * np.stack([1 - p, p])).astype(np.uint8), 2)):
        result = segment(image, "probability", axes="CYX")
        assert matched(plain.labels, result.labels, 0.95) == 2
        assert np.array_equal(result.classes, np.where(result.labels > 0, own, 3 - own))
    without_background = segment(np.stack([p, disc(80, 110, 10)]).astype(np.float32), "probability", axes="CYX")
    assert [without_background.classes[at] for at in ((40, 40), (80, 110), (0, 0))] == [1, 2, 3]
    assert segment((20 * p).astype(np.uint8), "probability").labels.max() == 0


def test_each_option_has_its_effect(segment):
    def found(image, *flags):
        return segment(image.astype(np.float32), "probability", *flags).labels

    faint = 0.9 * disc(30, 30, 12) + 0.35 * disc(60, 90, 12)
    assert [found(faint, "--sensitivity", level).max() for level in (0.5, 0.9)] == [1, 2]
    close = disc(48, 50, 16) | disc(48, 72, 16)
    assert [found(close, "--split", level).max() for level in (0, 1)] == [1, 2]
    speck = disc(30, 30, 16) | disc(70, 90, 2.3)
    assert [found(speck, "--min-size", 0, "--smoothness", level).max() for level in (0, 1)] == [2, 1]
    small = disc(30, 30, 16) | disc(70, 90, 4) | disc(95, 40, 14)
    assert [found(small, *flags).max() for flags in ((), ("--min-size", 20), ("--drop-border",))] == [2, 3, 1]
    assert found(small, "--diameter", 10).max() == 3


def test_an_orange_keeps_the_bite_of_an_apple_and_loses_its_highlight(segment):
    apple, highlight = disc(55, 80, 20), disc(35, 45, 4)
    orange = disc(45, 52, 26) & ~apple
    maps = np.stack([~(apple | orange) | highlight, apple, orange & ~highlight]).astype(np.float32)
    result = segment(maps, "probability", "--hull", "3=2,3", axes="CYX", convex=False)
    assert result.labels.max() == 2 and (result.classes[highlight] == 3).all()
    assert iou(result.classes == 3, orange) > 0.97 and iou(result.classes == 2, apple) > 0.97
    assert "no class 4" in segment(maps, "probability", "--hull", "3=3,4", axes="CYX", status=1)


def test_scribbles_find_yolks_on_free_egg_white(segment):
    white = disc(42, 52, 36) | disc(60, 90, 30)
    colours = np.array([(40, 45, 50), (235, 230, 220), (240, 170, 30)])
    image = noisy(colours[white + (PAIR & white).astype(int)], 8).clip(0, 255).astype(np.uint8)
    strokes = 7 * ((Y == 92) & (X < 50)) + 2 * disc(70, 95, 4) + 5 * disc(40, 40, 4)
    result = segment(image, "scribbles", "--hull", "2=2,5,7", axes="YXS", strokes=strokes, convex=False)
    assert result.estimates["background"] == 7 and "Class 2 is free" in result.said
    yolks = np.where(result.classes == 5, result.labels, 0)
    assert len(np.unique(yolks)) == 3 and touch(yolks) and iou(yolks > 0, PAIR) > 0.93
    assert iou(result.classes == 2, white & ~PAIR) > 0.93


def test_scribbles_tell_textures_of_one_brightness_apart(segment):
    rough = disc(48, 64, 30)
    image = (100 + np.random.default_rng(4).normal(size=Y.shape) * np.where(rough, 25, 4)).astype(np.float32)
    labels = segment(image, "scribbles", strokes=(abs(Y - 6) < 2) + 2 * (disc(48, 64, 20) & (abs(Y - 48) < 2))).labels
    assert labels.max() == 1 and iou(labels > 0, rough) > 0.8


def test_strokes_overrule_the_image_and_the_smallest_size(segment):
    image = noisy(100.0 * (disc(40, 40, 20) | disc(50, 100, 15)), 3)
    strokes = ((Y == 90) | ((X == 40) & (abs(Y - 40) < 22))) + 2 * (disc(50, 100, 9) | disc(75, 70, 1))
    result = segment(image, "scribbles", "--min-size", 50, strokes=strokes)
    assert not result.labels[strokes == 1].any() and result.labels[strokes == 2].all()
    assert np.array_equal(result.classes[strokes > 0], strokes[strokes > 0])
    assert "at least two" in segment(image, "scribbles", strokes=strokes == 2, status=1)


def dashes(classes, spots, brush=1, reach=5):
    """A slanted stroke of each class through its spot."""
    strokes = np.zeros(Y.shape, np.uint8)
    for value, (y, x) in zip(classes, spots, strict=True):
        strokes[(abs(X - x) <= reach) & (abs(Y - y - (X - x) // 2) <= brush // 2)] = value
    return strokes


SPOTS = [(y, x) for y in (16, 48, 80) for x in (16, 48, 80, 112)]
DOTS = sum(number * disc(y, x, 9) for number, (y, x) in enumerate(SPOTS, 1))
GROUND = ((Y == 32) & (X > 4) & (X < 100)).astype(np.uint8)
MIXED = noisy(np.array([(30, 30, 30), (200, 70, 60), (70, 180, 60)])[(DOTS > 0) + (DOTS % 3 == 2).astype(int)], 5)


@pytest.mark.parametrize("brush", [1, 7])
def test_strokes_give_each_of_the_networks_objects_the_class_that_it_looks_like(segment, brush):
    result = segment(MIXED, "scribbles", axes="YXS", strokes=GROUND + dashes([2, 3], SPOTS[:2], brush))
    assert "The network sees the painted objects" in result.said and result.estimates["background"] == 1
    assert result.labels.max() == matched(DOTS, result.labels, 0.8) == 12
    assert [result.classes[spot] for spot in SPOTS] == [2, 3, 2] * 4


@pytest.mark.parametrize(("ground", "figure"), [(1, 2), (2, 1)])
def test_the_background_is_found_whatever_its_number_where_cells_have_the_rim(segment, ground, figure):
    middles = [np.round(ndimage.center_of_mass(SHEET == number)).astype(int) for number in (7, 9, 13)]
    strokes = np.where(~PACKED & disc(48, 64, 20), ground, dashes([figure] * 3, middles))
    result = segment(WALLS, "scribbles", strokes=strokes)
    assert result.estimates["background"] == ground and matched(SHEET, result.labels, 0.6) >= 18


def test_a_background_stroke_on_one_object_rules_out_its_like(segment):
    labels = segment(MIXED, "scribbles", axes="YXS", strokes=GROUND + dashes([2, 1, 2], SPOTS[:3])).labels
    assert labels.max() == matched(DOTS * (DOTS % 3 != 2), labels, 0.8) == 8


@pytest.mark.parametrize("meant", [1, 2])
def test_strokes_choose_between_bright_and_dark_objects(segment, meant):
    kinds = (DOTS > 0) + (DOTS % 3 == 2).astype(int)
    strokes = GROUND + dashes([2, 2], [spot for spot in SPOTS if kinds[spot] == meant][:2])
    labels = segment(noisy(np.array([100, 160, 40])[kinds], 4), "scribbles", strokes=strokes).labels
    assert labels.max() == matched(DOTS * (kinds == meant), labels, 0.8) == [8, 4][meant - 1]


def test_the_networks_features_tell_objects_of_one_colour_and_size_apart(segment):
    stripes = (DOTS % 3 == 2) * 30 * np.sin(1.3 * X)
    image = noisy(20 + (DOTS > 0) * (100 + stripes - ndimage.mean(stripes, DOTS, np.arange(13))[DOTS]), 4)
    result = segment(image, "scribbles", strokes=GROUND + dashes([2, 3], SPOTS[:2]))
    assert [result.classes[spot] for spot in SPOTS] == [2, 3, 2] * 4


def test_strokes_choose_between_cells_and_the_spots_in_them(segment):
    centres = [(48, 32), (48, 96)]
    cells = sum(number * disc(y, x, 28) for number, (y, x) in enumerate(centres, 1))
    places = [(y + dy, x + dx) for y, x in centres for dy, dx in ((-13, -7), (9, -11), (3, 14))]
    spots = sum(number * disc(y, x, 5) for number, (y, x) in enumerate(places, 1))
    image, ground = noisy(ndimage.gaussian_filter(20.0 + 60 * (cells > 0) + 50 * (spots > 0), 1), 5), Y == 8
    labels = segment(image, "scribbles", strokes=ground + dashes([2], centres[:1], reach=18)).labels
    assert labels.max() == matched(cells, labels, 0.8) == 2
    strokes = ground + dashes([2, 2, 1], [*places[:2], (38, 44)], reach=3)
    labels = segment(image, "scribbles", strokes=strokes).labels
    assert labels.max() == matched(spots, labels, 0.6) == 6


def test_a_stroke_up_to_a_seam_does_not_join_two_objects(segment):
    left, right = disc(48, 50, 11), disc(48, 68, 8)
    seam = ndimage.gaussian_filter(1.0 * (X == 60), 1)
    image = noisy(20 + 100 * ndimage.gaussian_filter(1.0 * (left | right), 1) * (1 - seam), 3)
    strokes = GROUND + 2 * ((abs(Y - 48) < 3) & ((abs(X - 50) < 5) | (abs(X - 66) < 8)))
    labels = segment(image, "scribbles", strokes=strokes).labels
    assert labels.max() == matched(np.where(right, 2, left), labels, 0.7) == 2


def test_a_painted_object_that_the_network_misses_is_found_and_kept(segment):
    strokes = GROUND + dashes([2, 2, 2], [*SPOTS[:2], (64, 64)], reach=3)
    result = segment(noisy(20 + 100.0 * (DOTS > 0), 4), "scribbles", "--sensitivity", 0.2, strokes=strokes)
    assert result.labels.max() == 13 and result.labels[strokes == 2].all() and matched(DOTS, result.labels, 0.7) == 12


def test_strokes_in_one_slice_find_the_objects_of_a_stack(segment):
    centres = [(z, y, x) for z in (8, 24) for y in (14, 42) for x in (14, 42)]
    points = np.moveaxis(np.indices((32, 56, 56)), 0, -1)
    balls = sum(n * (np.linalg.norm(points - centre, axis=-1) < 7) for n, centre in enumerate(centres, 1))
    strokes = np.zeros(balls.shape)
    strokes[8, 28, 5:50], strokes[8, 14, 10:19] = 1, 2
    result = segment(noisy(20 + 100.0 * (balls > 0), 8), "scribbles", "--voxel-size", "1,1,1", strokes=strokes)
    assert "The network sees" in result.said and result.labels.max() == matched(balls, result.labels, 0.6) == 8


@pytest.mark.parametrize("flags", [(), ("--hull", "2=2,3")])
def test_scribbles_do_not_depend_on_the_threads(segment, flags):
    strokes = GROUND + dashes([2, 3, 2], [*SPOTS[:2], (64, 64)])
    one, three = (
        segment(MIXED, "scribbles", *flags, "--threads", n, axes="YXS", strokes=strokes, convex=False) for n in (1, 3)
    )
    assert np.array_equal(one.labels, three.labels) and one.labels.max() >= 12 and one.estimates == three.estimates


def test_strokes_on_tiny_flat_and_missing_images_keep_their_classes(segment):
    random = np.random.default_rng(3)
    for shape in ((1, 2), (9, 1), (2, 2, 2), (40, 40)):
        strokes = np.zeros(shape)
        strokes.flat[0], strokes.flat[-1] = 1, 2
        for image in (random.random(shape), np.zeros(shape), np.where(strokes > 0, np.nan, random.random(shape))):
            labels = segment(image.astype(np.float32), "scribbles", "--background", 1, strokes=strokes).labels
            assert labels.flat[0] == 0 and labels.flat[-1] > 0


def test_a_class_without_strokes_is_refused(segment):
    strokes = GROUND + dashes([2], SPOTS[:1])
    for flags in (("--background", 4), ("--hull", "2=2,4"), ("--hull", "4=4")):
        said = segment(MIXED, "scribbles", *flags, axes="YXS", strokes=strokes, status=1)
        assert flags[0][2:] in said and "no class 4" in said


@pytest.mark.parametrize("turns", [0, 1])
def test_thick_and_thin_strokes_give_one_saucer_cup_and_coffee(segment, shared, turns):
    def read(name):
        return np.rot90(tifffile.imread(shared / f"data/photos/{name}.tif"), turns)

    flags = ["--hull", "2=2,3,4", "--hull", "3=3,4"]
    thick, thin = (
        segment(read("coffee"), "scribbles", *flags, axes="YXS", strokes=read(f"coffee.{name}"), convex=False)
        for name in ("strokes", "thin-strokes")
    )
    for result in (thick, thin):
        assert result.labels.max() == 3 and set(result.classes[result.labels > 0]) == {2, 3, 4}
    assert all(iou(thick.classes == value, thin.classes == value) > 0.88 for value in (2, 3, 4))


def test_superpixels_follow_edges_and_grow_with_coarseness(segment):
    shades = noisy(np.random.default_rng(5).permutation(21)[SHEET] * 10.0, 1)
    fine, usual, coarse = (segment(shades, "superpixels", "--coarseness", c).labels for c in (0.1, 0.5, 1))
    assert fine.min() == 1 and fine.max() > usual.max() > coarse.max()
    # Fine superpixels may divide a region, but must not straddle two.
    assert sum(np.bincount(SHEET[fine == number]).max() for number in np.unique(fine)) > 0.99 * fine.size
    assert matched(SHEET, segment(WALLS, "superpixels", "--boundary-map").labels, 0.75) >= 18
    truth, walls = cells((24, 48, 48), (1, 2, 2))
    assert matched(truth, segment(walls, "superpixels", "--boundary-map").labels, 0.75) == 4


def test_the_ilastik_sample_needs_no_options(segment, shared):
    maps = tifffile.imread(shared / "data/ilastik/apoptotic.probabilities.tif")[:, :512, :672]
    result = segment(maps, "probability", axes="CYX")
    assert result.estimates["background"] == 2 and iou(result.labels > 0, maps[0] > 0.5) > 0.9


def test_the_epithelium_is_found(segment, shared):
    from score import f1

    folder = shared / "data/epithelium"
    labels = segment(tifffile.imread(folder / "fly_0.tif"), "membranes", "--tessellate", convex=False).labels
    loose, strict = f1(tifffile.imread(folder / "fly_0.truth.tif"), labels, partial=True)
    assert loose > 0.92 and strict > 0.79
