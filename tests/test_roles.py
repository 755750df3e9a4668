"""The roles of channels in drawn images: what `auto` chooses, and what is said of channels that cannot serve."""

import json
import re

import numpy as np
import pytest
import tifffile
from platforms import heavy
from scenes import objects, save
from scipy import ndimage
from skimage.data import immunohistochemistry

Y, X = np.indices((64, 96))
CENTRES = [(20, 18), (42, 48), (22, 77)]


def discs(radius, centres=CENTRES):
    return ndimage.gaussian_filter(1.0 * sum(np.hypot(Y - y, X - x) <= radius for y, x in centres), 0.7)


def fluorescence(*kinds):
    """Channels of the given kinds, of three round cells."""
    means = {
        "nuclei": 20 + 150 * discs(8),
        "cells": 20 + 120 * discs(15),
        "membranes": 20 + 150 * (discs(15) - discs(13)),
        "spots": 20 + 15 * discs(8) + 250 * discs(1.5, [(18, 16), (23, 21), (42, 48)]),
        "noise": np.full(Y.shape, 20),
        "empty": np.zeros(Y.shape),
    }
    return np.random.default_rng(0).poisson([means[kind] for kind in kinds]).astype("float32")


def smear(lamp=(235, 230, 220), nuclei=((32, 48),)):
    """Red cells and a platelet round a white cell, from the optical densities of their stains."""
    red_cells = discs(8, [(y, x) for y in (11, 32, 53) for x in (9, 27, 69, 87) if (y, x) not in ((32, 27), (32, 69))])
    parts = [(red_cells, (0.25, 0.55, 0.45)), (discs(1.5, [(7, 48)]), (0.8, 1.2, 0.4))]
    if nuclei:
        parts += [(discs(15, nuclei), (0.2, 0.3, 0.12)), (discs(10, nuclei), (0.6, 1.1, 0.35))]
    light = np.array(lamp) * np.exp(-sum(part[..., None] * densities for part, densities in parts))
    return np.random.default_rng(0).normal(light, 1.5).clip(0, 255).astype("uint8")


@pytest.fixture
def segment(run, tmp_path):
    """Segments an image of channels or of colours, and returns the labels, the report and what the command said."""

    def segment(image, *flags, names=None, status=0):
        if image.dtype == "uint8":
            path = save(tmp_path / "image.tif", image, photometric="rgb")
        else:
            metadata = {"axes": "CYX" if image.ndim == 3 else "CZYX"} | ({"Channel": {"Name": names}} if names else {})
            path = save(tmp_path / "image.ome.tif", image, photometric="minisblack", metadata=metadata)
        labels, report = tmp_path / "labels.tif", tmp_path / "report.json"
        done = run("segment", path, "-o", labels, "--report", report, *flags, status=status)
        said = " ".join((done.stdout + done.stderr).split())
        if status:
            return None, None, said
        return tifffile.imread(labels), json.loads(report.read_text()), said

    return segment


def chosen(said):
    """The numbers of the channels that the notes name for each role."""
    choices = re.findall(r"The (\w+) were taken from channels? ([\d and]+)", said)
    return {role: [int(number) for number in re.findall(r"\d+", channels)] for role, channels in choices}


@pytest.mark.parametrize(
    ("kinds", "expected"),
    [
        (("cells", "spots", "nuclei"), {"nuclei": [3], "cells": [1], "spots": [2]}),
        (("noise", "nuclei", "membranes", "empty", "spots", "cells"), {"nuclei": [2], "cells": [3, 6], "spots": [5]}),
    ],
)
def test_auto_finds_each_role_from_the_pixels(segment, kinds, expected):
    image = fluorescence(*kinds)
    image[:, :3, :20] = np.nan
    labels, _, said = segment(image, "--cells", "auto", "--spots", "auto")
    assert chosen(said) == expected and objects(labels) == 3


def test_crowded_nuclei_win_over_a_rare_marker_and_a_mesh(segment):
    rng = np.random.default_rng(0)
    centres = [(y + rng.uniform(-2, 2), x + rng.uniform(-2, 2)) for y in range(6, 64, 13) for x in range(6, 96, 13)]
    nuclei = discs(6, centres).clip(0, 1)
    image = rng.poisson(20 + 150 * np.array([discs(6, centres[9:10]), 1 - nuclei, nuclei])).astype("float32")
    assert chosen(segment(image, "--nuclei", "auto")[2]) == {"nuclei": [3]}


def test_auto_chooses_in_a_stack(segment):
    stack = np.stack([fluorescence("noise", "noise"), fluorescence("cells", "nuclei")], axis=1)
    assert chosen(segment(stack, "--nuclei", "auto", "--diameter", 16)[2]) == {"nuclei": [2]}


def test_the_name_of_a_nuclear_stain_outweighs_the_pixels(segment):
    _, _, said = segment(fluorescence("nuclei", "cells"), "--nuclei", "auto", names=["Ki67", "Hoechst 33342"])
    assert "nuclei were taken from channel 2 (Hoechst 33342)" in said


def test_a_merge_of_fluorescence_is_no_smear(segment):
    merge = np.moveaxis(fluorescence("membranes", "cells", "nuclei"), 0, -1).clip(0, 255).astype("uint8")
    assert chosen(segment(merge, "--nuclei", "auto")[2]) == {"nuclei": [3]}


@pytest.mark.parametrize("lamp", [(235, 230, 220), (220, 170, 70), (110, 160, 200)])
def test_only_the_white_cell_of_a_smear_has_a_nucleus(segment, lamp):
    labels, report, said = segment(smear(lamp), "--nuclei", "auto")
    assert objects(labels) == 1 and "stained smear" in said
    assert np.mean((labels > 0) != (discs(10, [(32, 48)]) > 0.5)) < 0.015
    assert 17 < report["diameter"] < 24


@heavy
def test_an_immunostain_is_not_read_as_a_smear(segment):
    labels, _, said = segment(immunohistochemistry(), "--nuclei", "auto")
    assert "smear" not in said and objects(labels) > 50


def test_the_settings_repeat_a_smear(segment, tmp_path):
    labels = segment(smear(), "--cells", "auto")[0]
    first = (tmp_path / "report.json").rename(tmp_path / "first.json")
    assert objects(labels) == 1 and (segment(smear(), "--settings", first)[0] == labels).all()


def test_a_smear_of_red_cells_has_no_nuclei(segment):
    labels, _, said = segment(smear(nuclei=()), "--nuclei", "auto")
    assert objects(labels) == 0 and "No stained nuclei were found" in said


@pytest.mark.parametrize("role", ["--nuclei", "--cells", "--spots"])
def test_a_missing_channel_is_an_error_that_lists_the_channels(segment, role):
    said = segment(fluorescence("nuclei", "cells"), role, "actin", names=["DAPI", "GFP"], status=1)[2]
    assert "no channel actin" in said and "2 channels (1: DAPI, 2: GFP)" in said


def test_nuclei_take_one_channel(segment):
    assert "takes one channel" in segment(fluorescence("nuclei", "cells"), "--nuclei", "1,2", status=1)[2]


@pytest.mark.parametrize("flags", [(), ("--cells", "GFP")])
@pytest.mark.parametrize(("kind", "finding"), [("empty", "one value throughout"), ("noise", "No nuclei were found")])
def test_an_empty_well_gives_a_note_that_lists_the_channels(segment, kind, finding, flags):
    labels, _, said = segment(fluorescence(kind, "noise"), "--nuclei", "DAPI", *flags, names=["DAPI", "GFP"])
    assert objects(labels) == 0 and finding in said and "2 channels (1: DAPI, 2: GFP)" in said


def test_a_channel_unlike_nuclei_is_pointed_out(segment):
    assert "channel 2 looks more like nuclei" in segment(fluorescence("membranes", "nuclei"), "--nuclei", 1)[2]
