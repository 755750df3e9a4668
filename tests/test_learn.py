"""`convexcut learn`, and `segment --model`."""

import hashlib
import json

import numpy as np
import pytest
import tifffile
from PIL import Image
from platforms import heavy
from processes import interrupt_when_the_bar_shows
from scenes import objects, save
from scipy import ndimage

pytestmark = heavy


def chequers(across, *, pitch=24, seed=0):
    """Bright and dark discs by turns, and the labels of the dark ones. The embedded network takes the bright."""
    y, x = np.mgrid[: across * pitch, : across * pitch]
    inside = np.hypot(y % pitch - pitch / 2, x % pitch - pitch / 2) < pitch / 3
    dark = (y // pitch + x // pitch) % 2 == 1
    image = np.random.default_rng(seed).normal(1000, 30, y.shape) + inside * np.where(dark, -400, 1000)
    return image.astype("uint16"), ((y // pitch * across + x // pitch + 1) * inside * dark).astype("uint16")


def agrees(found, truth):
    both, either = (found > 0) & (truth > 0), (found > 0) | (truth > 0)
    return objects(found) == objects(truth) and both.sum() > 0.8 * either.sum()


def segmented(run, path, *flags):
    run("segment", path, "-o", path.with_name("found.tif"), *flags)
    return tifffile.imread(path.with_name("found.tif"))


def learn(run, folder, image, labels, *flags, **metadata):
    """Returns the model and the report."""
    path, model, report = save(folder / "image.tif", image, **metadata), folder / "own.model", folder / "learned.json"
    run("learn", path, "--labels", save(folder / "labels.tif", labels), "-o", model, "--report", report, *flags)
    return model, json.loads(report.read_text())


@pytest.fixture(scope="module")
def model(run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("lesson")
    for seed in range(3):
        image, labels = chequers(6, seed=seed)
        save(folder / "images" / f"{seed}.tif", image)
        if seed:
            save(folder / "labels" / f"{seed}.tif", labels)
    done = run("learn", folder / "images", "--labels", folder / "labels", "-o", folder / "dark.model", "--steps", 100)
    assert "36 labelled objects" in done.stdout and "1.00 after, on 7 held back" in done.stdout
    assert "Left out for want of labels: 1 image" in done.stderr
    return folder / "dark.model"


@pytest.mark.parametrize("pitch", [24, 40, 72])
def test_a_model_finds_its_objects_at_any_magnification(run, tmp_path, model, pitch):
    image, labels = chequers(5, pitch=pitch, seed=9)
    path = save(tmp_path / "other.tif", image)
    assert not agrees(segmented(run, path), labels)
    assert agrees(segmented(run, path, "--model", model), labels)
    run("check", tmp_path / "found.tif")


def test_a_report_names_the_model_and_repeats_the_run(run, tmp_path, model):
    path, report = save(tmp_path / "other.tif", chequers(4)[0]), tmp_path / "report.json"
    first = segmented(run, path, "--model", model, "--report", report)
    expected = {"name": str(model), "sha256": hashlib.sha256(model.read_bytes()).hexdigest()}
    assert json.loads(report.read_text())["model"] == expected
    assert np.array_equal(segmented(run, path, "--settings", report), first)


@pytest.mark.parametrize("name", ["dark-discs.model", "small.model"])
def test_a_stored_model_opens_and_can_be_learned_from(run, tmp_path, request, name):
    stored = request.path.with_name("released") / name
    image, labels = chequers(4)
    assert agrees(segmented(run, save(tmp_path / "other.tif", image), "--model", stored), labels)
    model, report = learn(run, tmp_path, image, labels, "--model", stored, "--steps", 3)
    assert report["before"] == report["after"] == 1 and model.read_bytes() != stored.read_bytes()


def notes(report):
    return " ".join(report["notes"])


def test_a_mask_teaches_the_same_however_it_is_stored(run, tmp_path):
    image, _ = chequers(4)
    bright = image > 1500
    model, report = learn(run, tmp_path, image, bright.astype("uint8"), "--steps", 1)
    assert (report["objects"], report["after"]) == (8, 1)
    expected, black_on_white = model.read_bytes(), 255 * (~bright).astype("uint8")
    Image.fromarray(black_on_white).save(tmp_path / "inverted.jpg", quality=75)
    Image.fromarray(255 - black_on_white).save(tmp_path / "plain.jpg", quality=95)
    for labels, words in [
        (save(tmp_path / "inverted.tif", black_on_white), "so 255 was taken as the background"),
        (save(tmp_path / "classes.tif", 1 + bright.astype("uint8")), "so 1 was taken as the background"),
        (tmp_path / "plain.jpg", "thresholded"),
        (tmp_path / "inverted.jpg", "look like an inverted mask"),
    ]:
        done = run("learn", tmp_path / "image.tif", "--labels", labels, "-o", model, "--steps", 1)
        assert words in done.stderr and model.read_bytes() == expected, labels.name


def test_unlabelled_objects_are_noted_only_if_they_look_like_the_labelled_ones(run, tmp_path):
    image, _ = chequers(8)
    y, x = np.indices(image.shape)
    labels = ((y // 24 * 8 + x // 24 + 1) * (image > 1500)).astype("uint16")
    half, region = labels * (y < 96), save(tmp_path / "region.tif", (y < 96).astype("uint8"))

    def said(image, labels, *flags):
        return notes(learn(run, tmp_path, image, labels, "--steps", 1, *flags)[1])

    partly = said(image, half)
    assert "clear objects look like the labelled ones but are unlabelled" in partly and "region" in partly
    assert "unlabelled" not in said(image, labels)
    assert "unlabelled" not in said(image, half, "--region", region)
    # Here the user means only the brighter objects.
    assert "unlabelled" not in said(image + 600 * (half > 0).astype("uint16"), half)


@pytest.mark.parametrize("case", ["partly-labelled-0", "partly-labelled-1"])
def test_a_partly_labelled_field_is_noted_and_a_fully_labelled_one_is_not(run, shared, tmp_path, case):
    def said(image, labels):
        flags = "--labels", labels, "-o", tmp_path / "own.model", "--steps", 1
        return run("learn", image, *flags, cwd=shared / "hard-cases" / case).stderr

    assert "unlabelled" in said("example.tif", "example.truth.tif")
    assert "unlabelled" not in said("input.tif", "truth.tif")


def test_an_f1_that_is_of_no_use_is_noted(run, tmp_path):
    image, _ = chequers(4)
    labels = (image > 1500).astype("uint8")
    assert "too low" not in notes(learn(run, tmp_path, image, labels, "--steps", 1)[1])
    _, report = learn(run, tmp_path, image, np.roll(labels, (12, 12), (0, 1)), "--steps", 1)
    assert report["after"] < 0.5 and "is too low to be of use" in notes(report)


def test_unlabelled_objects_outside_the_region_are_not_learned_as_background(run, tmp_path):
    image, labels = chequers(8)
    region = np.zeros_like(labels)
    region[:72, :72] = 1
    flags = "--region", save(tmp_path / "region.tif", region), "--steps", 80
    model, report = learn(run, tmp_path, image, 255 * (labels * region > 0).astype("uint8"), *flags)
    assert report["objects"] == 4
    assert agrees(segmented(run, tmp_path / "image.tif", "--model", model), labels)


def test_a_model_finds_the_one_of_eight_channels_that_shows_its_objects(run, tmp_path):
    image, labels = chequers(6)
    channels = np.stack([np.roll(image, 5 * channel + 3, (0, 1)) for channel in range(8)])
    channels[5] = image
    model, _ = learn(run, tmp_path, channels, labels, "--steps", 80, imagej=True, metadata={"axes": "CYX"})
    assert agrees(segmented(run, tmp_path / "image.tif", "--model", model), labels)
    done = run("segment", save(tmp_path / "grey.tif", image), "-o", tmp_path / "x.tif", "--model", model, status=1)
    assert "grey.tif" in done.stderr and "channels" in done.stderr


def test_a_stack_is_learned_from_two_of_its_slices(run, tmp_path):
    z, y, x = np.mgrid[:24, :96, :96]
    inside = np.sqrt((z - 12) ** 2 + (y % 24 - 12) ** 2 + (x % 24 - 12) ** 2) < 8
    dark = (y // 24 + x // 24) % 2 == 1
    image = (np.random.default_rng(0).normal(1000, 30, z.shape) + inside * np.where(dark, -400, 1000)).astype("uint16")
    labels = ((y // 24 * 4 + x // 24 + 1) * inside * dark).astype("uint16")
    calibration = {"imagej": True, "resolution": (1, 1), "metadata": {"axes": "ZYX", "spacing": 1, "unit": "um"}}
    model, report = learn(run, tmp_path, image, labels * np.isin(z, (7, 12)), "--steps", 120, **calibration)
    assert "Slices without labels were left out: 22 of 24." in report["notes"]
    assert agrees(segmented(run, tmp_path / "image.tif", "--model", model), labels)


def test_an_interrupt_keeps_a_whole_model(run, command, tmp_path):
    image, labels = chequers(3)
    files = save(tmp_path / "image.tif", image), "--labels", save(tmp_path / "labels.tif", labels)
    outputs = "-o", tmp_path / "own.model", "--report", tmp_path / "learned.json"
    # The bar jumps to 5% once the first step is done.
    interrupt_when_the_bar_shows(b" 5%", [command, "learn", *files, *outputs, "--steps", "1000000"], tmp_path)
    report = json.loads((tmp_path / "learned.json").read_text())
    assert report["cancelled"] and report["after"] >= report["before"]
    segmented(run, files[0], "--model", tmp_path / "own.model")


def foreign(_):
    header = json.dumps({"weight": {"dtype": "F32", "shape": [1], "data_offsets": [0, 4]}}).encode()
    return len(header).to_bytes(8, "little") + header + bytes(4)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data[:-1000], "damaged"),
        (lambda data: data[:-1] + bytes([data[-1] ^ 1]), "not those that were saved"),
        (lambda data: data.replace(b'version\\":2', b'version\\":4'), "update convexcut"),
        (lambda data: data.replace(b'zoom\\":1.', b'zoom\\":9.'), "its tuning is out of range"),
        (lambda data: data + bytes(40 << 20), "too large"),
        (lambda _: b"", "not a convexcut model"),
        (lambda _: b"\x80\x04pickle", "not a convexcut model"),
        (foreign, "a safetensors file, but not"),
    ],
)
def test_a_bad_model_is_named_with_its_fault(run, tmp_path, model, spoil, words):
    (tmp_path / "bad.model").write_bytes(spoil(model.read_bytes()))
    done = run(
        "segment", save(tmp_path / "a.tif"), "-o", tmp_path / "b.tif", "--model", tmp_path / "bad.model", status=2
    )
    assert "bad.model" in done.stderr and words in done.stderr and not (tmp_path / "b.tif").exists()


@pytest.mark.parametrize(
    ("labels", "words"),
    [(np.zeros((72, 72), "uint8"), "no object is labelled"), (np.ones((72, 70), "uint8"), "it has 70 x 72 pixels")],
)
def test_bad_labels_leave_an_earlier_model_alone(run, tmp_path, labels, words):
    (tmp_path / "own.model").write_text("earlier")
    files = save(tmp_path / "image.tif", chequers(3)[0]), "--labels", save(tmp_path / "labels.tif", labels)
    assert words in run("learn", *files, "-o", tmp_path / "own.model", status=1).stderr
    assert (tmp_path / "own.model").read_text() == "earlier"
    assert "labels.tif" in run("learn", *files, "-o", files[2], status=2).stderr


def test_settings_that_learning_ignores_get_a_note(run, tmp_path):
    (tmp_path / "settings.json").write_text('{"time_limit": 5, "mode": "mask", "split": 0.6}')
    _, report = learn(run, tmp_path, *chequers(3), "--steps", 1, "--settings", tmp_path / "settings.json")
    unused = [note.split()[2] for note in report["notes"] if "has no effect on learning" in note]
    assert unused == ["mode", "time_limit"]


def test_a_channel_is_remembered_by_its_place_where_its_names_differ(run, tmp_path):
    image, labels = chequers(3)
    for well in "ab":
        metadata = {"axes": "CYX", "Labels": [f"{well}_w1.tif", f"{well}_w2.tif"]}
        save(tmp_path / "images" / f"{well}.tif", np.stack([image * 0, image]), imagej=True, metadata=metadata)
        save(tmp_path / "labels" / f"{well}.tif", labels)
    run("learn", "images", "--labels", "labels", "--channel", 2, "--steps", 1, "-o", "own.model", cwd=tmp_path)
    assert segmented(run, tmp_path / "images" / "b.tif", "--model", tmp_path / "own.model").any()


@pytest.mark.parametrize("kind", ["from 1", "highest", "with lines", "crowded"])
def test_a_numbered_background_is_no_object(run, tmp_path, kind):
    image, labels = chequers(4)
    if kind == "crowded":
        # Discs that touch each other and the border leave the background in pieces.
        y, x = np.mgrid[: len(labels), : len(labels)]
        labels = (np.hypot(y % 24 - 11.5, x % 24 - 11.5) < 13) * (y // 24 * 4 + x // 24 + 1)
    given = np.where(labels > 0, labels, 65535) if kind == "highest" else labels + 1
    if kind == "with lines":
        given[ndimage.binary_dilation(labels > 0) & (labels == 0)] = 0
    _, report = learn(run, tmp_path, image, given.astype("uint16"), "--steps", 1)
    assert report["objects"] == objects(labels) and "labels_background_guessed" in report["note_codes"]


@pytest.mark.parametrize("numbers", [16, 3])
def test_cells_without_a_background_all_count(run, tmp_path, numbers):
    y, x = np.mgrid[:96, :96]
    labels = (y // 24 * 4 + x // 24) % numbers + 1
    _, report = learn(run, tmp_path, chequers(4)[0], labels.astype("uint16"), "--steps", 1)
    assert report["objects"] == 16 and "labels_background_guessed" not in report["note_codes"]
