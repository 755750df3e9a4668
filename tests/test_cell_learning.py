"""`learn` with the options that give channels roles: whole cells, nuclei, and the refusal of spots."""

import json

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from platforms import heavy
from scenes import objects
from scipy import ndimage

pytestmark = heavy

ROLES = ["--nuclei", "DAPI", "--cells", "actin"]


def field(seed=0):
    """Six cells with a wide halo that is not theirs, and its labels. The channels are the nuclei and the cytoplasm."""
    rng, (down, right) = np.random.default_rng(seed), np.indices((96, 144))
    centres = [(y + rng.integers(-2, 3), x + rng.integers(-2, 3)) for y in (24, 72) for x in (24, 72, 120)]
    distances = np.array([np.hypot(down - y, right - x) for y, x in centres])
    nearest, number = distances.min(0), distances.argmin(0) + 1
    stains = [2000.0 * (nearest <= 6), 1000.0 * (nearest <= 20) + 150 * (nearest <= 11)]
    image = rng.normal(np.stack([ndimage.gaussian_filter(stain, 0.8) for stain in stains]) + 300, 15)
    return image.astype("uint16"), (number * (nearest <= 11)).astype("uint16"), (number * (nearest <= 6))


def write(path, image, names=("DAPI", "actin"), axes="CYX"):
    tifffile.imwrite(path, image, ome=True, metadata={"axes": axes, "Channel": {"Name": list(names)}})
    return path


def description(model):
    data = model.read_bytes()
    header = json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])
    return json.loads(header["__metadata__"]["convexcut"])


def overlap(a, b):
    return (a & b).sum() / (a | b).sum()


@pytest.fixture(scope="module")
def lesson(run, tmp_path_factory):
    """A folder with an image, its cells and its nuclei, and a model and a report of learning the cells."""
    folder, (image, cells, nuclei) = tmp_path_factory.mktemp("lesson"), field()
    write(folder / "image.tif", image)
    tifffile.imwrite(folder / "cells.tif", cells)
    tifffile.imwrite(folder / "nuclei.tif", nuclei.astype("uint16"))
    flags = ["--labels", "cells.tif", "-o", "cells.model", "--steps", 30, "--report", "report.json"]
    run("learn", "image.tif", *ROLES, *flags, cwd=folder)
    return folder


def test_the_cells_are_learned_as_they_were_labelled(run, lesson, tmp_path):
    report = json.loads((lesson / "report.json").read_text("utf-8"))
    assert report["objects"] == 6 and report["before"] < 0.5 and report["after"] == 1
    stored = description(lesson / "cells.model")
    assert (stored["version"], stored["finds"]) == (3, "cells")
    assert stored["learned"]["roles"] == {"nuclei": "DAPI", "cells": "actin"}

    image, cells, nuclei = field(seed=1)
    flags = ["-o", tmp_path / "found.tif", "--model", lesson / "cells.model", *ROLES]
    run("segment", write(tmp_path / "other.tif", image), *flags)
    found = tifffile.imread(tmp_path / "found.tif")
    assert objects(found) == 6 and overlap(found > 0, cells > 0) > 0.75
    assert overlap(tifffile.imread(tmp_path / "found.nuclei.tif") > 0, nuclei > 0) > 0.75


def test_the_model_takes_its_channels_by_their_names_where_none_are_given(run, lesson, tmp_path):
    image, model = field()[0], ["--model", lesson / "cells.model"]
    run("segment", lesson / "image.tif", "-o", tmp_path / "given.tif", *model, *ROLES)
    swapped = write(tmp_path / "swapped.tif", image[::-1], ("actin", "DAPI"))
    assert "that it has learned from" in run("segment", swapped, "-o", tmp_path / "taken.tif", *model).stderr
    for ending in (".tif", ".nuclei.tif"):
        assert_array_equal(*(tifffile.imread(tmp_path / f"{name}{ending}") for name in ("given", "taken")))

    renamed = write(tmp_path / "renamed.tif", image, ("blue", "green"))
    refusal = run("segment", renamed, "-o", tmp_path / "no.tif", *model, status=1).stderr
    assert "2: green" in refusal and "the model has learned from" in refusal and "--cells" in refusal
    refusal = run("segment", swapped, "-o", tmp_path / "no.tif", *model, "--nuclei", "DAPI", status=1).stderr
    assert "finds whole cells" in refusal and "--cells" in refusal


def test_learning_goes_on_from_a_model_for_cells_alike_at_any_number_of_threads(run, lesson, tmp_path):
    for threads in (1, 3):
        flags = ["--model", "cells.model", "--steps", 2, "--threads", threads, "--report", tmp_path / "report.json"]
        run("learn", "image.tif", "--labels", "cells.tif", "-o", tmp_path / f"{threads}.model", *flags, cwd=lesson)
    assert json.loads((tmp_path / "report.json").read_text("utf-8"))["before"] == 1
    assert (tmp_path / "1.model").read_bytes() == (tmp_path / "3.model").read_bytes()
    assert description(tmp_path / "1.model")["finds"] == "cells"


def test_nuclei_are_learned_as_from_their_channel_and_serve_beneath_cells(run, lesson, tmp_path):
    for name in ("nuclei", "channel"):
        flags = ["-o", tmp_path / f"{name}.model", f"--{name}", "DAPI", "--steps", 2]
        run("learn", "image.tif", "--labels", "nuclei.tif", *flags, cwd=lesson)
    assert (tmp_path / "nuclei.model").read_bytes() == (tmp_path / "channel.model").read_bytes()
    model = ["--model", tmp_path / "nuclei.model"]
    run("segment", lesson / "image.tif", "-o", tmp_path / "alone.tif", *model)
    run("segment", lesson / "image.tif", "-o", tmp_path / "cells.tif", *model, *ROLES)
    alone, beneath = (tifffile.imread(tmp_path / name) for name in ("alone.tif", "cells.nuclei.tif"))
    assert objects(alone) == 6
    assert_array_equal(alone > 0, beneath > 0)


def test_cells_are_learned_from_a_stack_of_many_channels(run, tmp_path):
    z, y, x = np.indices((9, 40, 72))
    distances = np.array([np.sqrt((3 * (z - 4)) ** 2 + (y - 20) ** 2 + (x - at) ** 2) for at in (18, 54)])
    nearest, rng = distances.min(0), np.random.default_rng(0)
    stains = [1500.0 * (nearest <= radius) for radius in (7, 13, *[0] * 7)]
    image = rng.normal(np.stack(stains, 1) + 300, 15).astype("uint16")
    write(tmp_path / "stack.tif", image, ["DAPI", "actin", *"abcdefg"], "ZCYX")
    tifffile.imwrite(tmp_path / "labels.tif", ((distances.argmin(0) + 1) * (nearest <= 13)).astype("uint16"))
    flags = ["-o", "stack.model", "--steps", 2, "--voxel-size", "3,1,1", "--report", "report.json"]
    run("learn", "stack.tif", "--labels", "labels.tif", *ROLES, *flags, cwd=tmp_path)
    report = json.loads((tmp_path / "report.json").read_text("utf-8"))
    assert (report["objects"], report["steps"], report["after"]) == (2, 2, 1)
    assert description(tmp_path / "stack.model")["finds"] == "cells"


def test_the_examples_may_have_their_channels_in_other_numbers_and_orders(run, tmp_path):
    image, cells, _ = field()
    for folder in ("images", "labels"):
        (tmp_path / folder).mkdir()
    write(tmp_path / "images/a.tif", image)
    write(tmp_path / "images/b.tif", image[[1, 1, 0]], ("tubulin", "actin", "DAPI"))
    for name in "ab":
        tifffile.imwrite(tmp_path / f"labels/{name}.tif", cells)
    done = run("learn", "images", "--labels", "labels", *ROLES, "-o", "both.model", "--steps", 1, cwd=tmp_path)
    assert "12 labelled objects" in done.stdout


def test_what_cannot_be_learned_is_refused(run, lesson, tmp_path):
    def refusal(*flags):
        common = ["learn", "image.tif", "--labels", "cells.tif", "-o", tmp_path / "no.model"]
        return run(*common, *flags, status=1, cwd=lesson).stderr

    spots = refusal("--spots", 1)
    assert "not learned" in spots and "--spot-sensitivity" in spots
    missing = refusal("--nuclei", "DAPI", "--cells", "tubulin")
    assert "image.tif" in missing and "no channel tubulin" in missing and "2: actin" in missing
    assert not (tmp_path / "no.model").exists()
