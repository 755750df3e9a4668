"""A layer that is too large for memory is segmented in tiles, and its labels are read as they are shown."""

import numpy as np
import pandas as pd
import pytest
import tifffile
from session import errors, windowless

import convexcut
from convexcut._napari import pixels, tiled


def test_a_multiscale_layer_gives_multiscale_labels_of_its_full_size(ui, nuclei, monkeypatch, tmp_path):
    monkeypatch.setattr(pixels, "MOST_PIXELS", 300**2)
    monkeypatch.setattr(tiled, "CHUNK", 200)
    image = ui.viewer.add_image([nuclei, nuclei[::2, ::2], nuclei[::4, ::4]], multiscale=True, scale=(3, 3), name="a")
    ui.answer(ui.widget.run, tmp_path / "labels")
    labels = ui.finish()
    assert labels.name == "a objects" and labels.multiscale and not labels.editable and not errors()
    assert np.array_equal(labels.extent.world, image.extent.world)
    full = np.asarray(labels.data[0])
    assert np.array_equal(full, tifffile.imread(tmp_path / "labels.tif"))
    assert [
        np.array_equal(np.asarray(level), full[::step, ::step])
        for level, step in zip(labels.data, (1, 2, 4), strict=True)
    ] == [True] * 3
    assert np.mean((full > 0) == (convexcut.segment(nuclei) > 0)) > 0.995
    table = pd.read_csv(tmp_path / "labels.csv")
    assert table["area"].tolist() == (9 * np.bincount(full.ravel())[1:]).tolist()
    assert ui.status.text().startswith(f"{len(table)} objects") and not ui.widget.prove.isEnabled()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["labels.csv", "labels.tif"]


@windowless
@pytest.mark.parametrize("axes", ["TYX", "YXT"])
def test_a_series_that_does_not_fit_is_tiled(ui, monkeypatch, tmp_path, axes):
    monkeypatch.setattr(tiled, "MEMORY", b"160M")
    y, x = np.ogrid[:1000, :1500]
    series = np.stack([np.hypot(y % 50 - 25, x % 50 - 25) < radius for radius in (18, 12)], axes.index("T"))
    ui.viewer.add_image(series.astype(np.uint8))
    ui.inputs.axes.setText(axes)
    ui.editors["mode"].setCurrentText("mask")
    ui.answer(ui.widget.run, "")
    assert len(ui.viewer.layers) == 1 and ui.widget.run.isEnabled()
    (tmp_path / "labels.csv").write_text("mine")
    ui.answer(ui.widget.run, tmp_path / "labels.tif")
    labels = np.asarray(ui.finish().data)
    assert np.array_equal(labels > 0, series) and len(np.unique(labels)) == 1 + 1200 and not errors()
    assert (tmp_path / "labels.original.csv").read_text() == "mine"
