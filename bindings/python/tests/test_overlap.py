"""Objects that hide one another, in scripts and in the widget."""

import json

import dask.array as da
import numpy as np
import pytest
from session import errors, windowless

import convexcut
import convexcut.dask

BALLS = [(40, 36, 24), (46, 68, 22)]


def heap():
    image = np.full((84, 108), 30.0)
    for y, x, radius in BALLS:
        out = np.hypot(*(np.indices(image.shape) - np.array([y, x])[:, None, None])) / radius
        image = np.where(out < 1, 110 + 90 * out**4, image * (out.clip(1, 1.2) * 2 - 1.4))
    return np.random.default_rng(0).normal(image, 3)


def areas(path):
    rings = (np.array(each["geometry"]["coordinates"][0]).T for each in json.loads(path.read_text())["features"])
    return [abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 for x, y in rings]


def test_a_script_gets_whole_sizes_and_outlines(tmp_path):
    result = convexcut.segment_full(heap(), overlap=True, diameter=46)
    assert np.allclose(result.table["whole_diameter"], [48, 44], rtol=0.03)
    assert convexcut.nonconvex_objects(result.labels).tolist() == [1]
    assert convexcut.nonconvex_objects(result.labels, overlap=True).tolist() == []
    assert np.array_equal(convexcut.measure(result.labels, overlap=True)["whole_area"], result.table["whole_area"])
    convexcut.write_outlines(tmp_path / "whole.geojson", result.labels, overlap=True)
    assert areas(tmp_path / "whole.geojson") == result.table["whole_area"].tolist()


def test_stacks_and_tiles_are_refused():
    with pytest.raises(ValueError, match="overlap: it is for 2D images"):
        convexcut.segment(np.stack([heap()] * 5), overlap=True)
    with pytest.raises(TypeError, match="not found in tiles"):
        convexcut.dask.segment(da.from_array(heap()), overlap=True)


@windowless
def test_the_widget_measures_and_saves_whole_objects(ui, tmp_path):
    ui.viewer.add_image(heap())
    ui.editors["overlap"].setChecked(True)
    ui.editors["diameter"].setText("46")
    labels = ui.finish(ui.widget.run)
    expected = convexcut.segment_full(heap(), overlap=True, diameter=46)
    assert np.array_equal(labels.data, expected.labels)
    assert labels.features["whole_area"][1:].tolist() == expected.table["whole_area"].tolist()
    ui.answer(ui.measure.outlines, tmp_path / "whole.geojson")
    ui.finish()
    assert areas(tmp_path / "whole.geojson") == expected.table["whole_area"].tolist() and not errors()
