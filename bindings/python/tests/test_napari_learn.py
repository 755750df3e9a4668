"""The loop of segmenting, correcting and learning, in a real viewer."""

import numpy as np
import pytest
from napari.layers import Image, Labels, Shapes
from session import PATIENCE, errors, windowless

import convexcut
from convexcut._analysis import Analysis
from convexcut._napari import drawing
from convexcut._napari.pixels import LayerPixels


@windowless
def test_segment_correct_learn_segment_and_save(ui, rings, model, tmp_path):
    image, truth = rings
    ui.viewer.add_image(image, scale=(0.5, 0.5), translate=(7, -20), name="a")
    first, models = ui.finish(ui.widget.run), ui.find.fields.models
    assert ui.learn.labels.layer == first and not models.save.isEnabled()
    first.data_setitem(np.nonzero(first.data), 0)
    for number in np.unique(truth[truth > 0]):
        first.data_setitem(np.nonzero(truth == number), number)
    ui.learn.steps.setValue(model.learning.steps)
    ui.finish(ui.learn.learn)
    assert models.value() == model and ui.status.text().startswith(model.learning.summary)

    second = ui.finish(ui.widget.run)
    assert np.array_equal(second.data, convexcut.segment_full(image, model=model).labels)
    assert second.metadata["settings"]["model"] == model and ui.learn.labels.layer == first
    second.paint((3, 3), 9)
    assert ui.learn.labels.layer == second

    ui.answer(models.save, tmp_path / "rings.model")
    assert (tmp_path / "rings.model").read_bytes() == bytes(model) and models.choice.currentText() == "rings"
    models.choice.setCurrentText("built-in")
    ui.answer(models.load, __file__)
    assert models.value() is None and len(errors()) == 1 and "test_napari_learn.py" in errors()[0]
    ui.answer(models.load, tmp_path / "rings.model")
    assert models.value() == model and models.choice.count() == 2


# With a canvas on Mesa, napari itself can crash when a stack is added over 2D shapes.
@windowless
def test_several_examples_a_region_shapes_and_stop(ui, rings):
    image, truth = rings
    ui.finish(ui.learn.learn)
    first = ui.viewer.add_image(image, name="a")
    ui.finish(ui.learn.learn)
    ui.learn.labels.choose(ui.viewer.add_labels(truth, name="truth"))
    ui.click(ui.learn.draw)
    ui.finish(ui.learn.learn)
    assert [message.split()[1] for message in errors()] == ["Open", "labels:", "truth:"]
    ui.learn.region.layer.add_rectangles([[0, 0], [95, 63]])
    ui.viewer.layers.remove(first)

    ui.inputs.image.choose(ui.viewer.add_image(np.stack([image] * 3), name="b", axis_labels=("t", "y", "x")))
    assert ui.learn.labels.layer is None and ui.learn.region.layer is None
    boxes = [[[1, 6, x], [1, 6, x + 20], [1, 26, x + 20], [1, 26, x]] for x in (6, 70)]
    ui.learn.labels.choose(ui.viewer.add_shapes(np.array(boxes), shape_type="ellipse", name="drawn"))
    ui.learn.steps.setValue(10_000)
    ui.click(ui.learn.learn)
    ui.qtbot.waitUntil(lambda: ui.widget.runner.task.progress[0] > 0.05, timeout=PATIENCE)
    assert ui.widget.runner.bar.isVisible() and not ui.widget.run.isEnabled()
    ui.finish(ui.widget.stop)
    assert ui.status.text().startswith("5 labelled objects; F1 ") and "Cancelled after" in ui.status.text()
    assert [ui.learn.examples.item(row).text() for row in (0, 1)] == ["a: truth, in labelled region", "b: drawn"]
    ui.learn.examples.setCurrentRow(0)
    ui.click(ui.learn.remove)
    assert ui.learn.examples.count() == 1 and len(errors()) == 3


def as_labels(source):
    """What the library reads from a source."""
    return Analysis(source, {}).attach("labels", source).labels()


def test_labels_are_laid_on_the_image_through_the_world():
    image = LayerPixels.of(Image(np.zeros((2, 20, 30)), scale=(1, 2, 2), units="um"), "CYX", None)
    part = Labels(np.arange(1, 25).reshape(4, 6), scale=(4000, 4000), translate=(9000, 21000), units="nm")
    expected = np.zeros((20, 30), int)
    expected[4:12, 10:22] = part.data.repeat(2, 0).repeat(2, 1)
    assert np.array_equal(as_labels(drawing.drawn(part, image)), expected)
    assert np.array_equal(as_labels(drawing.covered(part, image)), expected > 0)
    on_one_channel = Labels(np.stack([0 * expected, expected]), scale=(1, 2, 2), units="um")
    assert np.array_equal(as_labels(drawing.drawn(on_one_channel, image)), expected)
    assert drawing.covered(on_one_channel, image) is None


def test_shapes_on_neighbouring_slices_are_one_object():
    image = LayerPixels.of(Image(np.zeros((6, 20, 30))), "ZYX", None)
    places = [(1, 2), (2, 3), (2, 18), (3, 10), (5, 2)]
    boxes = [[[z, 1.5, x - 0.5], [z, 1.5, x + 7.5], [z, 9.5, x + 7.5], [z, 9.5, x - 0.5]] for z, x in places]
    shapes = Shapes(np.array(boxes))
    labels = as_labels(drawing.drawn(shapes, image).set(link_from=1))
    assert [labels[z, 5, x + 4] for z, x in places] == [1, 1, 2, 3, 4] and np.count_nonzero(labels) == 5 * 64
    assert np.array_equal(as_labels(drawing.drawn(shapes, image, "Z")) > 0, labels.any(0))
    ellipse = as_labels(drawing.drawn(Shapes(np.array(boxes[:1]), shape_type="ellipse"), image))
    assert np.count_nonzero(ellipse) == pytest.approx(np.pi * 16, abs=3)
