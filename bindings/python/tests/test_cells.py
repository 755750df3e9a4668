"""Cells with their nuclei and spots, from Python and from napari. The command's results are the reference."""

import pickle
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import tifffile
from session import PATIENCE, errors, windowless
from test_front_ends import assert_same_table

import convexcut

NAMES = ["actin", "DAPI", "foci"]
CHANNELS = {"channel_axis": 0, "channel_names": NAMES}
ROLES = {"nuclei": "DAPI", "cells": ["actin"], "spots": 3}
LAYERS = ("cells", "nuclei", "spots")
IN_LAST_NUCLEUS = (80, 92)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def expected(field, tmp_path_factory):
    """The field's file, and the layers and tables that the command makes of it."""
    folder = tmp_path_factory.mktemp("assay")
    tifffile.imwrite(folder / "a.ome.tif", field, ome=True, metadata={"axes": "CYX", "Channel": {"Name": NAMES}})
    flags = "segment a.ome.tif --nuclei DAPI --cells actin --spots 3 -o cells.tif --table cells.csv"
    subprocess.run([Path(sys.executable).with_name("convexcut"), *flags.split()], check=True, cwd=folder)
    layers = [tifffile.imread(folder / name) for name in ("cells.tif", "cells.nuclei.tif", "cells.spots.tif")]
    tables = [pd.read_csv(folder / name) for name in ("cells.csv", "cells.spots.csv")]
    assert [layer.max() for layer in layers] == [4, 4, 5]
    return SimpleNamespace(path=folder / "a.ome.tif", layers=np.array(layers), tables=tables)


def layers_of(result):
    return [result.labels, result.nuclei, result.spots]


def test_the_layers_and_tables_are_the_commands(field, expected):
    result = pickle.loads(pickle.dumps(convexcut.segment_full(field, **CHANNELS, **ROLES)))
    assert np.array_equal(layers_of(result), expected.layers)
    for table, own in zip((result.table, result.spots_table), expected.tables, strict=True):
        assert_same_table(table, own)
    assert sorted(result.table["spots"]) == [1, 1, 1, 2] and result.spots_table["parent"].dtype == np.int64
    for settings in (result.settings, convexcut.estimate(field, **CHANNELS, **ROLES)):
        assert np.array_equal(layers_of(convexcut.segment_full(field, **CHANNELS, **settings)), expected.layers)
    with pytest.warns(UserWarning, match="segment_full gives them"):
        numbered = convexcut.segment(np.moveaxis(field, 0, -1), channel_axis=-1, nuclei=2, cells=1, spots=3)
    assert np.array_equal(numbered, result.labels)


def test_a_result_has_only_the_layers_that_lie_within_its_objects(field):
    by_name = convexcut.segment_full(field, **CHANNELS, channel="dapi")
    assert by_name.nuclei is by_name.spots is by_name.spots_table is None
    result = convexcut.segment_full(field, **CHANNELS, nuclei="DAPI", spots="foci")
    assert np.array_equal(result.labels, by_name.labels) and result.nuclei is None
    assert sorted(result.spots_table["parent"]) == [0, 1, 2, 3, 4]
    assert convexcut.estimate(field, **CHANNELS, nuclei=2, cells=("actin", 3))["cells"] in ("actin,3", "1,3")


def test_the_editor_keeps_the_layers_and_tables_in_step(field, expected):
    editor = convexcut.Editor(field, **CHANNELS, **ROLES)
    editor.remove(IN_LAST_NUCLEUS)
    result = editor.result()
    assert not result.nuclei[IN_LAST_NUCLEUS] and np.array_equal(result.spots, expected.layers[2])
    assert list(result.spots_table["parent"]).count(0) == 2 and list(result.table["spots"]) == [1, 1, 1]
    editor.undo()
    assert np.array_equal(layers_of(editor.result()), expected.layers)


def test_a_model_of_cells_is_learned_with_the_roles(field, expected):
    roles = {"nuclei": "DAPI", "cells": "actin"}
    model = convexcut.learn(field, expected.layers[0], steps=1, **CHANNELS, **roles)
    assert model.learning.objects == 4
    assert convexcut.segment_full(field, model=model, **CHANNELS, **roles).nuclei.max() == 4
    nuclei = convexcut.dask.segment_full(field, model=model, **CHANNELS).nuclei
    assert len(np.unique(nuclei.compute(scheduler="synchronous"))) == 4 + 1


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"nuclei": "Hoechst"}, ValueError, "nuclei: .*Hoechst.*2: DAPI"),
        ({"nuclei": 2, "cells": [0, 1]}, ValueError, "cells: .*no channel 0"),
        ({"channel": "Hoechst"}, ValueError, "channel: .*Hoechst.*2: DAPI"),
        ({"channel_names": NAMES[:2]}, ValueError, "channel_names: .*2 names, for 3"),
        ({"channel_names": "abc"}, TypeError, "channel_names"),
        ({"channel_axis": None}, ValueError, "channel_names: give channel_axis"),
    ],
)
def test_errors_name_the_argument(field, arguments, error, message):
    with pytest.raises(error, match=f"^{message}"):
        convexcut.segment(field, **CHANNELS | arguments)


@pytest.mark.parametrize(
    ("role", "name", "count"), [("nuclei", "DAPI", 4), ("spots", "foci", 5), ("channel", "DAPI", 4)]
)
def test_dask_finds_one_layer(field, role, name, count):
    lazy = convexcut.dask.segment(da.from_array(field, (1, 112, 64)), overlap=24, **CHANNELS, **{role: name})
    assert len(np.unique(lazy.compute(scheduler="synchronous"))) == count + 1


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"spots": "GFP"}, "spots: .*GFP"),
        ({"spots": 3, "channel": 2}, "channel: "),
    ],
)
def test_dask_refuses_a_wrong_channel_at_once(field, roles, message):
    with pytest.raises(ValueError, match=f"^{message}"):
        convexcut.dask.segment(field, **CHANNELS, **roles)


def choose(ui, **roles):
    for role, title in roles.items():
        field = ui.editors[role].lists[0]
        field.setCurrentIndex(items(field).index(title))


def items(field):
    return [field.itemText(index) for index in range(field.count())]


def shown(ui, pattern="{}"):
    return [ui.viewer.layers[pattern.format(name)].data for name in LAYERS]


def assert_saved_tables(ui, expected, folder):
    for button, table in zip((ui.measure.table, ui.measure.spots_table), expected.tables, strict=True):
        ui.answer(button, folder / "saved.csv")
        ui.finish()
        saved = pd.read_csv(folder / "saved.csv")
        pd.testing.assert_frame_equal(saved.drop(columns="file"), table.drop(columns="file"), rtol=1e-8)


def test_the_assay_on_split_channels(ui, field, expected, tmp_path):
    ui.viewer.add_image(field[0, :50], name="another shape")
    ui.viewer.add_image(field, channel_axis=0, name=NAMES)
    ui.inputs.image.choose(ui.viewer.layers["foci"])
    assert items(ui.editors["nuclei"].lists[0]) == ["none", "auto", *NAMES]
    choose(ui, nuclei="DAPI", cells="actin", spots="foci")
    cells = ui.finish(ui.widget.run)
    nuclei, spots = ui.viewer.layers["nuclei"], ui.viewer.layers["spots"]
    assert np.array_equal(shown(ui), expected.layers) and ui.status.text().startswith("4 cells, 4 nuclei, 5 spots")
    assert cells.contour and nuclei.contour and spots.contour and not nuclei.editable and not spots.editable
    assert len({tuple(layer.get_color(label)) for layer in (cells, nuclei, spots) for label in (1, 2)}) == 3
    assert ui.measure.others.count() == 0
    assert_saved_tables(ui, expected, tmp_path)

    def wait_for_orphans(count):
        ui.qtbot.waitUntil(lambda: list(spots.features["parent"][1:]).count(0) == count, timeout=PATIENCE)

    ui.viewer.layers.selection.active = nuclei
    ui.press("r")
    ui.click_at(cells, IN_LAST_NUCLEUS)
    assert not cells.data[IN_LAST_NUCLEUS] and not nuclei.data[IN_LAST_NUCLEUS]
    wait_for_orphans(2)
    ui.press("u")
    assert np.array_equal(shown(ui), expected.layers)
    wait_for_orphans(0)
    cells.fill(IN_LAST_NUCLEUS, 9)
    ui.qtbot.waitUntil(lambda: nuclei.data[IN_LAST_NUCLEUS] == 9, timeout=PATIENCE)
    assert list(spots.features["parent"][1:]).count(9) == cells.features["spots"][9] == 2
    ui.press("u")
    ui.qtbot.waitUntil(lambda: np.array_equal(shown(ui), expected.layers), timeout=PATIENCE)

    ui.finish(ui.measure.show_spots)
    assert ui.status.text().startswith("5 spots measured") and ui.viewer.layers.selection.active == spots
    assert ui.widget.table.isVisible() and len(ui.widget.table.rows.table["parent"]) == 5
    assert not errors()


@windowless
def test_the_assay_on_a_file_with_a_preview_first(ui, expected, tmp_path):
    [image] = ui.viewer.open(expected.path, plugin="convexcut")
    assert items(ui.editors["spots"].lists[0]) == ["none", "auto", "1: actin", "2: DAPI", "3: foci"]
    choose(ui, nuclei="2: DAPI", cells="1: actin", spots="3: foci")
    assert ui.inputs.channel.isHidden()
    ui.finish(ui.widget.preview)
    assert np.array_equal(shown(ui, image.name + " {} preview"), expected.layers)
    ui.finish(ui.widget.run)
    assert np.array_equal(shown(ui, image.name + " {}"), expected.layers) and len(ui.viewer.layers) == 4
    assert_saved_tables(ui, expected, tmp_path)
    ui.learn.steps.setValue(1)
    ui.finish(ui.learn.learn)
    assert ui.status.text().startswith("4 labelled") and not errors()


@windowless
def test_a_series_of_split_channels(ui, field, expected):
    series = np.stack([field, field[:, ::-1]])
    ui.viewer.add_image(series, channel_axis=1, name=NAMES, axis_labels=("t", "y", "x"))
    choose(ui, nuclei="DAPI", cells="actin", spots="foci")
    ui.finish(ui.widget.run)
    cells, nuclei, spots = shown(ui)
    assert np.array_equal([cells[0], nuclei[0], spots[0]], expected.layers)
    assert set(np.unique(nuclei[1])) == {0, 5, 6, 7, 8} and np.array_equal(nuclei[nuclei > 0], cells[nuclei > 0])
    rows = ui.viewer.layers["spots"].features.dropna(subset="parent")
    assert len(rows) == 10
    for row in rows.itertuples():
        assert set(cells[row.frame][spots[row.frame] == row.label]) == {row.parent}


@windowless
def test_the_lists_follow_the_layers(ui, field):
    def values():
        return [ui.find.fields.values()[role] for role in ("nuclei", "cells", "spots")]

    other = ui.viewer.add_image(field[0], name="another field")
    actin, dapi, foci = ui.viewer.add_image(field, channel_axis=0, name=NAMES)
    ui.inputs.image.choose(dapi)
    choose(ui, cells="actin")
    assert values() == ["auto", "2", ""]
    choose(ui, nuclei="DAPI")
    assert values() == ["2", "1", ""] and list(ui.find.pixels().channel_layers) == ["actin", "DAPI"]
    ui.editors["cells"].lists[1].setCurrentText("foci")
    foci.name = "CD45"
    assert values() == ["2", "1,3", ""] and ui.editors["cells"].lists[1].currentText() == "CD45"
    ui.viewer.layers.remove(actin)
    assert values() == ["1", "2", ""]
    ui.viewer.layers.insert(1, actin)
    other.visible = False
    choose(ui, spots="auto")
    assert values() == ["2", "1,3", "auto"]
    choose(ui, cells="none")
    assert values() == ["2", "", "auto"] and all(field.isHidden() for field in ui.editors["cells"].lists[1:])
