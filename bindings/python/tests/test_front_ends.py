"""Runs the files of tests/front_ends through the command, Python, Dask and napari, which must all agree."""

import subprocess
import sys
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import tifffile
from PIL import Image
from session import errors, windowless

import convexcut
from convexcut._napari import reader

FILES = Path(__file__).resolve().parents[3] / "tests" / "front_ends"
CASES = {
    "rgba.png": ([], {"channel_axis": -1}, 12),
    "rgba.tif": ([], {"channel_axis": -1}, 12),
    "two_channels.tif": (["--channel", "2"], {"channel_axis": 0, "channel": 2, "spacing": 0.5}, 12),
    "three_channels.tif": (["--channel", "2"], {"channel_axis": 0, "channel": 2, "spacing": 0.5}, 12),
    "stack.tif": ([], {"spacing": (1.5, 0.5, 0.5)}, 6),
    "fading.tif": ([], {"time_axis": 0}, 48),
}
"""For each file: the command's flags, Python's keywords, and how many objects were drawn."""

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def synchronous():
    with dask.config.set(scheduler="synchronous"):
        yield


def command(*arguments):
    program = Path(sys.executable).with_name("convexcut")
    return subprocess.run([program, *arguments], capture_output=True, text=True, check=False)


def by_command(path, flags, folder):
    done = command("segment", path, *flags, "-o", folder / "labels.tif", "--table", folder / "command.csv")
    assert done.returncode == 0, done.stderr
    return tifffile.imread(folder / "labels.tif"), pd.read_csv(folder / "command.csv")


def pixels(name):
    return np.asarray(Image.open(FILES / name)) if name.endswith(".png") else tifffile.imread(FILES / name)


def numbered_from_one(labels, is_series):
    """Dask and napari number objects across frames, but in the same order as the command."""
    frames = labels if is_series else [labels]
    return np.reshape([np.unique(frame, return_inverse=True)[1] for frame in frames], labels.shape)


def assert_same_table(table, expected):
    """Every number of the command's table. Labels are compared as images."""
    table = pd.DataFrame(table).rename(columns=lambda name: name.replace("box_", "bbox_"))
    for name in expected.dropna(axis=1, how="all").drop(columns=["file", "time", "label", "unit"]):
        np.testing.assert_allclose(table[name], expected[name], rtol=1e-6, atol=1e-7, err_msg=name)


def open_in_napari(ui, path):
    [layer] = ui.viewer.open(path, plugin="convexcut" if path.suffix == ".tif" else "napari")
    ui.inputs.image.choose(layer)
    return layer


def choose_channel(ui, text):
    field = ui.inputs.channel
    [index] = (index for index in range(field.count()) if field.itemText(index).startswith(text))
    field.setCurrentIndex(index)


@pytest.mark.parametrize("name", CASES)
def test_python_and_dask_agree_with_the_command(name, tmp_path):
    flags, keywords, count = CASES[name]
    (labels, table), image, is_series = by_command(FILES / name, flags, tmp_path), pixels(name), "time_axis" in keywords
    assert len(table) == count

    own = {key: value for key, value in keywords.items() if key != "time_axis"}
    results = [convexcut.segment_full(frame, **own) for frame in (image if is_series else [image])]
    assert np.array_equal(np.reshape([result.labels for result in results], labels.shape), labels)
    assert_same_table(pd.concat(pd.DataFrame(result.table) for result in results), table)

    lazy = convexcut.dask.segment_full(image, **keywords)
    chunked, rows = dask.compute(lazy.labels, lazy.table)
    assert np.array_equal(numbered_from_one(chunked, is_series), labels)
    assert_same_table(rows, table)


@pytest.mark.parametrize("name", CASES)
@windowless
def test_napari_agrees_with_the_command(ui, name, tmp_path):
    flags, keywords, _ = CASES[name]
    labels, table = by_command(FILES / name, flags, tmp_path)
    assert np.array_equal(open_in_napari(ui, FILES / name).data, pixels(name))
    if "channel" in keywords:
        assert ui.inputs.channel.currentText() == "auto (1)"
        choose_channel(ui, "2")
    assert np.array_equal(numbered_from_one(ui.finish(ui.widget.run).data, "time_axis" in keywords), labels)
    assert "estimated" not in ui.status.text()
    ui.answer(ui.measure.table, tmp_path / "napari.csv")
    ui.finish()
    saved = pd.read_csv(tmp_path / "napari.csv")
    pd.testing.assert_frame_equal(saved.drop(columns="label"), table.drop(columns="label"), rtol=1e-8)
    assert not errors()


def test_two_channels_are_refused_until_one_is_chosen(tmp_path):
    path, image = FILES / "two_channels.tif", pixels("two_channels.tif")
    assert "2 channels" in command("segment", path, "-o", tmp_path / "labels.tif").stderr
    for segment in (convexcut.segment, convexcut.dask.segment):
        with pytest.raises(ValueError, match="2 channels.*choose one with channel"):
            segment(image, channel_axis=0)
    labels, _ = by_command(path, ["--channel", "all"], tmp_path)
    assert labels.any() and np.array_equal(convexcut.segment(image, channel_axis=0, channel="all"), labels)


def test_each_frame_of_a_tiled_series_has_its_own_estimates():
    labels = convexcut.dask.segment(da.from_array(pixels("fading.tif"), chunks=(1, 96, 64)), time_axis=0, overlap=32)
    assert [len(np.unique(frame)) - 1 for frame in labels.compute()] == [12] * 4


@pytest.mark.parametrize("empty", range(3))
def test_a_mask_with_an_empty_tile(tmp_path, empty):
    discs = (pixels("two_channels.tif")[1] > 90).astype(np.uint8)
    mask = np.hstack([discs * (part != empty) for part in range(3)])
    tifffile.imwrite(tmp_path / "mask.tif", mask)
    labels, _ = by_command(tmp_path / "mask.tif", [], tmp_path)
    tiled = convexcut.dask.segment(da.from_array(mask, chunks=(96, 128)), overlap=32).compute()
    assert np.array_equal(tiled > 0, labels > 0) and len(np.unique(tiled)) == len(np.unique(labels)) == 25


@windowless
def test_a_model_remembers_the_channel_that_it_has_learned(ui, tmp_path):
    path, image = FILES / "three_channels.tif", pixels("three_channels.tif")
    # Every other disc is meant, so that the built-in model has something to learn.
    truth = convexcut.segment(image[1])
    truth[truth % 2 == 0] = 0
    # The model remembers the channel's name too, which napari reads from the file.
    names = ["fibres", "nuclei", "spots"]
    model = convexcut.learn(image, truth, channel_axis=0, channel=2, channel_names=names, spacing=0.5, steps=16)
    assert model.channels == 1
    model.save(tmp_path / "discs.model")
    labels, _ = by_command(path, ["--model", tmp_path / "discs.model"], tmp_path)
    assert labels.any() and np.array_equal(convexcut.segment(image[1], model=model), labels)
    assert np.array_equal(convexcut.segment(image, channel_axis=0, model=model), labels)
    chunked = convexcut.dask.segment(image, channel_axis=0, model=model).compute()
    assert np.array_equal(numbered_from_one(chunked, False), labels)

    open_in_napari(ui, path)
    choose_channel(ui, "2")
    layer = ui.finish(ui.widget.run)
    layer.data_setitem(np.nonzero(truth == 0), 0)
    ui.learn.steps.setValue(16)
    ui.finish(ui.learn.learn)
    assert ui.find.fields.models.value() == model and ui.inputs.channel.itemText(0) == "auto (2)"
    for choice in ("2", "auto (2)"):
        choose_channel(ui, choice)
        assert np.array_equal(ui.finish(ui.widget.run).data, labels) and not errors()


@windowless
def test_the_reader_gives_axes_and_voxel_size(ui):
    stack = open_in_napari(ui, FILES / "stack.tif")
    assert list(stack.scale) == [1.5, 0.5, 0.5] and {str(unit) for unit in stack.units} == {"micrometer"}
    assert ui.inputs.axes.text() == "ZYX" and ui.inputs.voxel.placeholderText() == "1.5, 0.5, 0.5 µm"
    assert open_in_napari(ui, FILES / "fading.tif").axis_labels == ("time", "y", "x") and ui.inputs.axes.text() == "TYX"


@pytest.mark.parametrize(
    ("stored", "shown", "unit"), [("TZCYX", "TCZYX", "um"), ("ZYXS", "ZYXS", "um"), ("TCYX", "TCYX", "no such unit")]
)
@windowless
def test_the_reader_orders_the_axes(ui, tmp_path, stored, shown, unit):
    lengths = {"T": 2, "Z": 5, "C": 2, "Y": 20, "X": 30, "S": 3}
    image = np.random.default_rng(0).integers(0, 255, [lengths[letter] for letter in stored], np.uint8)
    metadata = {"axes": stored, "unit": unit, "spacing": 2}
    tifffile.imwrite(tmp_path / "a.tif", image, imagej=True, resolution=(2, 2), metadata=metadata)
    layer = open_in_napari(ui, tmp_path / "a.tif")
    assert np.array_equal(layer.data, image.transpose([stored.index(letter) for letter in shown]))
    assert ui.inputs.axes.text() == shown.replace("S", "C") and layer.scale[-1] == 0.5
    assert ui.finish(ui.widget.run) != layer and not errors()


@windowless
def test_the_reader_names_the_channels(ui, tmp_path):
    metadata = {"axes": "CYX", "Channel": {"Name": ["actin", "DAPI"]}}
    tifffile.imwrite(tmp_path / "a.ome.tif", pixels("two_channels.tif"), ome=True, metadata=metadata)
    open_in_napari(ui, tmp_path / "a.ome.tif")
    assert [ui.inputs.channel.itemText(index) for index in (2, 3)] == ["1: actin", "2: DAPI"]


def test_the_reader_reads_a_large_series_frame_by_frame(ui, monkeypatch):
    monkeypatch.setattr(reader, "MOST_BYTES_AT_ONCE", 1000)
    series = open_in_napari(ui, FILES / "fading.tif")
    assert isinstance(series.data, da.Array) and np.array_equal(series.data, pixels("fading.tif"))
    assert ui.finish(ui.widget.run).data.max() == 48


@windowless
def test_the_reader_declines_foreign_files_and_keeps_label_images_usable(ui, tmp_path):
    labels = np.pad(np.full((2, 5, 5), 7, np.uint8), ((0, 0), (3, 3), (3, 3)))
    palette = np.random.default_rng(0).integers(0, 2**16, (3, 256), np.uint16)
    tifffile.imwrite(tmp_path / "palette.tif", labels[0], photometric="palette", colormap=palette)
    (tmp_path / "text.tif").write_text("no image")
    for path in (str(tmp_path / "text.tif"), [str(FILES / "stack.tif")] * 2):
        assert reader.get_reader(path) is None
    assert np.array_equal(open_in_napari(ui, tmp_path / "palette.tif").data, labels[0])

    numbers = labels.astype(np.uint32) * 2**24 + (labels > 0)
    tifffile.imwrite(tmp_path / "labels.tif", numbers, metadata={"axes": "TYX"}, ome=True)
    layer = open_in_napari(ui, tmp_path / "labels.tif")
    assert layer.__class__.__name__ == "Labels" and np.array_equal(layer.data, numbers)
    layer.paint((0, 0, 0), 3)
    assert layer.data[0, 0, 0] == 3
