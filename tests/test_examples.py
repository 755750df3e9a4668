"""The manual's worked examples, run as they are printed on real images."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from platforms import native
from scenes import read_table

pytestmark = native
SCRIPT = Path(__file__).resolve().parent.parent / "docs" / "images" / "draw_examples.py"


@pytest.fixture(scope="module")
def examples(shared, command, tmp_path_factory):
    """The folder in which the three commands have run, and what each has printed."""
    folder = tmp_path_factory.mktemp("examples")
    return folder, *runpy.run_path(SCRIPT)["run_examples"](folder, shared / "corpus", command)


def test_the_plate_gives_the_share_of_cells_with_foci(examples):
    folder, said, _, _ = examples
    wells, cells = (read_table(folder / name, "well") for name in ["wells.csv", "cells.csv"])
    shares = [100 * np.mean(cells["spots"][np.array(cells["file"]) == file] >= 1) for file in wells["file"]]
    assert len(shares) == 14 and len(set(wells["well"])) == 13 and max(shares) > 0
    assert_allclose(wells["positive_percent"], shares)
    assert f"positive {100 * np.mean(cells['spots'] >= 1):.1f}%" in said and (folder / "plate.html").exists()


def test_the_slide_gives_the_share_of_stained_nuclei(examples):
    folder, _, said, _ = examples
    features = json.loads((folder / "slide.geojson").read_text())["features"]
    share = 100 * np.mean([feature["properties"]["measurements"]["mean_intensity_dab"] > 0.2 for feature in features])
    assert len(features) > 100 and 5 < share < 95 and f"positive {share:.1f}%" in said
    assert_allclose(read_table(folder / "slide.csv")["positive_percent"], share)


def test_the_powder_gives_the_sizes_of_all_its_fields_together(examples):
    folder, _, _, said = examples
    table = read_table(folder / "particles.csv")
    counts = (table["touches_border"] == 0) & np.isfinite(table["whole_diameter"])
    height, width = (table[f"bbox_max_{axis}"] - table[f"bbox_min_{axis}"] for axis in "yx")
    diameters, weights = table["whole_diameter"][counts], 1 / ((1023 - height) * (767 - width))[counts]
    for basis, power in [("number", 0), ("volume", 3)]:
        sizes = np.quantile(diameters, [0.1, 0.5, 0.9], weights=weights * diameters**power, method="inverted_cdf")
        assert f"by {basis} {' / '.join(f'{size:#.3g}' for size in sizes)} um" in said
    assert len(read_table(folder / "sizes.csv")["d50_volume"]) == 4 and table["equivalent_diameter_area"].min() >= 1
