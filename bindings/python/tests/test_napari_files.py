"""napari opens slides, Zarrs, series and electron micrographs with the library's reader."""

import dask.array as da
import numpy as np
import pytest
import tifffile
from session import windowless

from convexcut._napari import reader, series
from convexcut._source import Source


def discs(rows=80):
    y, x = np.indices((rows, 120))
    inside = (y % 40 - 20) ** 2 + (x % 40 - 20) ** 2 <= 64
    return (np.random.default_rng(0).normal(40, 2, inside.shape) + 150 * inside).astype("uint8")


@windowless
def test_a_large_pyramid_is_a_multiscale_layer_that_is_read_by_window(ui, tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "MOST_BYTES_AT_ONCE", 1000)
    monkeypatch.setattr(reader, "PART", 32)
    image = np.dstack([discs(), discs() // 2, discs() // 3])
    with tifffile.TiffWriter(tmp_path / "a.svs") as tif:
        for step in (1, 2):
            tif.write(image[::step, ::step], tile=(16, 16), description="Aperio\n|MPP = 0.25", metadata=None)
    [layer] = ui.viewer.open(tmp_path / "a.svs", plugin="convexcut")
    assert layer.multiscale and layer.rgb and list(layer.scale) == [0.25, 0.25] and isinstance(layer.data[0], da.Array)
    assert np.array_equal(layer.data[1], image[::2, ::2])
    assert np.array_equal(layer.data[0][30:70:3, 50, 1], image[30:70:3, 50, 1])


@windowless
def test_a_series_is_chosen_from_a_list(ui, tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.ome.tif", ome=True) as tif:
        for rows in (40, 80):
            tif.write(discs(rows), metadata={"Name": f"<b>{rows}", "PhysicalSizeX": 2, "PhysicalSizeY": 2})
    ui.viewer.open(tmp_path / "a.ome.tif", plugin="convexcut")
    widget = series.SeriesWidget(ui.viewer)
    ui.qtbot.addWidget(widget)
    assert widget.series.item(1).text() == "2: <b>80, 120 x 80 pixels"
    widget.series.setCurrentRow(1)
    widget.open_button.click()
    assert np.array_equal(ui.viewer.layers[-1].data, discs()) and list(ui.viewer.layers[-1].scale) == [2, 2]
    widget.list_series(str(tmp_path / "missing.tif"))
    assert "no such file" in widget.message.text() and not widget.open_button.isEnabled()
    with pytest.raises(ValueError, match="no series 3"):
        Source.open(tmp_path / "a.ome.tif", 2)


def test_the_file_menu_opens_the_list_of_series(ui):
    from napari._app_model import get_app_model

    get_app_model().commands.execute_command("convexcut.series").result()
    ui.qtbot.waitUntil(ui.viewer.window._qt_window.findChild(series.SeriesWidget).isVisible)


@pytest.mark.parametrize("plugin", ["convexcut", "napari"])
@windowless
def test_a_micrograph_has_its_pixel_size_and_no_objects_in_its_bar(ui, tmp_path, plugin):
    tags = "[Scan]\nPixelWidth=1.5e-7\n[Image]\nResolutionX=120\nResolutionY=80\n"
    tifffile.imwrite(tmp_path / "a.tif", discs(120), extratags=[(34682, "s", 0, tags, True)], metadata=None)
    ui.viewer.open(tmp_path / "a.tif", plugin=plugin)
    found = ui.finish(ui.widget.run)
    assert found.data.shape == (120, 120) and found.data.max() == 6 and not found.data[80:].any()
    assert found.features["area"].sum() == pytest.approx(np.count_nonzero(found.data) * 0.15**2, rel=1e-4)
