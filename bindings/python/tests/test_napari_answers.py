"""A plate, a stain and a size distribution, each from the widget alone."""

import numpy as np
import pandas as pd
import pytest
import tifffile
from qtpy.QtGui import QDesktopServices
from session import PATIENCE, errors, windowless

import convexcut

PATTERN = "{well}_s{site}_{channel}"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def plate(field, tmp_path):
    """Two wells, of four cells and of two."""
    (folder := tmp_path / "plate").mkdir()
    for well, image in (("A01", field), ("B02", field[:, :56])):
        for name, channel in zip(("actin", "DAPI", "foci"), image, strict=True):
            tifffile.imwrite(folder / f"{well}_s1_{name}.tif", channel)
    return folder


@pytest.fixture
def slide():
    """Three brown nuclei in a row above three blue ones."""
    y, x = np.mgrid[:64, :96]
    kinds = (np.hypot(y % 32 - 16, x % 32 - 16) < 10) * (1 + y // 32)
    colours = np.array([[238, 234, 232], [120, 80, 40], [90, 90, 160]])
    return (colours[kinds] + np.random.default_rng(0).integers(0, 6, (64, 96, 1))).astype(np.uint8)


def choose(ui, role, name):
    choice = ui.editors[role].lists[0]
    choice.setCurrentIndex(next(at for at in range(choice.count()) if choice.itemText(at).endswith(name)))


@windowless
def test_a_plate(ui, plate, tmp_path, monkeypatch):
    tab, opened = ui.widget.folder_tab, []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()) or True)
    ui.click(tab.run)
    assert "Choose the folder" in ui.status.text()
    tab.folder.setText(str(plate))
    tab.pattern.setText(PATTERN)
    ui.qtbot.waitUntil(lambda: tab.found.text().startswith("2 images of 3 channels"), timeout=PATIENCE)
    ui.click(tab.open)
    for role, name in (("nuclei", "DAPI"), ("cells", "actin"), ("spots", "foci")):
        choose(ui, role, name)
    ui.inputs.voxel.setText("500nm")
    ui.editors["positive"].setText("spots>1")
    ui.finish(tab.run)

    shown = ui.widget.table.rows.table
    assert list(shown["well"]) == ["A01", "B02"] and list(shown["objects"]) == [4, 2]
    assert list(shown["positive_percent"]) == [25, 0]
    options = {"nuclei": "DAPI", "cells": "actin", "spots": "foci", "positive": "spots>1", "spacing": "0.5um"}
    convexcut.segment_folder(plate, tmp_path / "script", name_pattern=PATTERN, **options)
    for name in ("objects.csv", "summary.csv"):
        tables = (pd.read_csv(tmp_path / own / name) for own in ("plate-results", "script"))
        # Each front end words the notes in its own terms.
        pd.testing.assert_frame_equal(*(table.drop(columns="notes", errors="ignore") for table in tables))
    ui.click(tab.show_report)
    assert opened == [str(tmp_path / "plate-results" / "report.html")] and "replace" in tab.found.text()

    # The channels of another image say nothing of this folder's.
    tab.pattern.setText("{well}_s1_{channel}")
    ui.click(tab.run)
    assert "Open first image" in ui.status.text() and len(errors()) == 2


@windowless
def test_a_stain_is_scored_after_the_run_and_follows_a_correction(ui, slide, tmp_path):
    ui.viewer.add_image(slide, rgb=True)
    layer = ui.finish(ui.widget.run)
    brown, blue, look = layer.data[16, 16], layer.data[48, 16], layer.colormap
    ui.editors["stains"].setCurrentText("h-dab")
    ui.editors["positive"].setText("mean_intensity_dab>0.3")
    ui.finish(ui.measure.show_summary)
    assert "positive 50.0%" in ui.status.text() and ui.widget.table.rows.table["positive_percent"] == [50]
    assert layer.get_color(brown)[0] > 0.8 and layer.get_color(blue)[2] > 0.8 and layer.contour == 1

    layer.fill((48, 16), 0)
    ui.qtbot.waitUntil(lambda: bool(ui.widget.table.rows.table["positive_percent"] == [60]), timeout=PATIENCE)
    for name in ("slide", "slide.csv"):
        ui.answer(ui.measure.report, tmp_path / name)
        ui.finish()
    assert list(pd.read_csv(tmp_path / "slide.csv")["positive_percent"]) == [60] and (tmp_path / "slide.html").exists()

    ui.editors["positive"].clear()
    ui.finish(ui.measure.measure)
    assert layer.colormap == look and layer.contour == 0 and "positive" not in layer.features
    shown = list(ui.widget.table.rows.table)
    assert shown.index("mean_intensity_dab") < 5 and not errors()


@windowless
def test_a_powder_in_nanometres(ui, slide):
    ui.viewer.add_image(255 - slide[..., 0])
    ui.inputs.voxel.setText("150nm")
    ui.editors["overlap"].setChecked(True)
    ui.editors["diameter"].setText("3um")
    ui.finish(ui.widget.run)
    assert "D50" in ui.status.text()
    ui.finish(ui.measure.show_summary)
    assert ui.widget.table.rows.table["d50_volume"] == pytest.approx([3], abs=0.1)
