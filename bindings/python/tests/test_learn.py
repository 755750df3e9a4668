import pickle
import threading

import numpy as np
import pytest

import convexcut
from convexcut import Model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_a_model_finds_what_was_meant(rings, model):
    image, truth = rings
    learning = model.learning
    assert (learning.objects, learning.held_back, learning.nonconvex, learning.steps) == (6, 0, 0, 16)
    assert learning.before < learning.after and f"{learning.after:.2f} after" in str(learning)
    assert (model.name, model.channels) == ("unsaved", 1) and model.diameter == pytest.approx(20, abs=1)
    wrong = [np.sum((convexcut.segment(image.T, model=it) > 0) != (truth.T > 0)) for it in (None, model)]
    assert wrong[1] < wrong[0] / 2


def test_a_model_is_the_same_in_every_form(rings, model, tmp_path):
    path = tmp_path / "größe.model"
    model.save(path)
    assert path.read_bytes() == bytes(model) and Model.load(path).name == str(path)
    result = convexcut.segment_full(rings[0], model=model)
    assert result.settings["model"] == model and model.sha256 in repr(result.settings)
    for form in (path, str(path), Model.from_bytes(bytes(model)), pickle.loads(pickle.dumps(result)).settings["model"]):
        assert np.array_equal(convexcut.segment(rings[0], **result.settings | {"model": form}), result.labels)
    assert pickle.loads(pickle.dumps(model)).learning == model.learning


def test_the_seed_decides_and_the_threads_do_not(rings, model):
    first, same, other = (
        convexcut.learn(*rings, steps=2, model=model, **keywords) for keywords in ({"threads": 1}, {}, {"seed": 1})
    )
    assert first == same != other and first.learning.before == model.learning.after


def test_several_examples_with_channels_and_regions(rings):
    image, truth = np.stack([rings[0], rings[0][::-1, ::-1]], -1), rings[1]
    left = np.broadcast_to(np.arange(128) < 64, truth.shape)
    keywords = {"region": [left, None], "spacing": [(1, 1), None], "channel_axis": -1, "steps": 1}
    assert convexcut.learn([image, image[:32]], [truth, truth[:32] > 0], **keywords).learning.objects == 3 + 2


def test_a_region_of_one_slice_leaves_out_the_slices_without_labels(balls):
    stack, labels = balls[:, :32, :64], np.zeros((16, 32, 64), int)
    labels[7] = (stack[7] > 70) * np.where(np.arange(64) < 32, 1, 2)
    left = np.broadcast_to(np.arange(64) < 32, (32, 64))
    spelled_out = left & (np.arange(16) == 7)[:, None, None]
    one, same = (convexcut.learn(stack, labels, region=it, spacing=(2, 1, 1), steps=1) for it in (left, spelled_out))
    assert one == same and one.learning.objects == 1 and one.learning.before == same.learning.before


def test_a_cancel_keeps_what_was_learned(rings):
    cancel, stages = threading.Event(), set()

    def follow(state):
        stages.add(state.stage)
        if state.fraction > 0.05:
            cancel.set()

    with pytest.warns(UserWarning, match="Cancelled after"):
        learning = convexcut.learn(*rings, steps=10_000, progress=follow, cancel=cancel).learning
    assert learning.cancelled and 0 < learning.steps < 10_000 and stages == {"learning"}


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"images": []}, ValueError, "images"),
        ({"images": [np.eye(9), np.eye(9)]}, ValueError, "labels.*each of the 2"),
        ({"labels": [np.eye(9)] * 2}, ValueError, "labels: the list has 2 items, for 1 image"),
        ({"images": [np.eye(9), np.eye(8)], "labels": [np.eye(9)] * 2}, ValueError, "labels.*9 x 9.*index 1"),
        ({"images": np.zeros((9, 9, 9)), "channel_axis": 0}, ValueError, "image.*at most 8"),
        ({"labels": np.zeros((9, 9))}, ValueError, "labels.*nothing to learn"),
        ({"labels": -np.eye(9)}, ValueError, "labels"),
        ({"labels": None}, TypeError, "labels"),
        ({"region": np.zeros((9, 9))}, ValueError, "region.*empty"),
        ({"steps": 0}, ValueError, "steps"),
        ({"steps": 2.5}, TypeError, "steps"),
        ({"seed": -1}, ValueError, "seed"),
        ({"epochs": 3}, TypeError, "epochs: not an option of learn"),
        ({"model": 3}, TypeError, "model"),
        ({"model": "absent.model"}, OSError, "model.*absent.model"),
        ({"model": __file__}, ValueError, "model"),
    ],
)
def test_errors_name_the_argument(arguments, error, message):
    with pytest.raises(error, match=f"^{message}"):
        convexcut.learn(**{"images": np.eye(9), "labels": np.eye(9)} | arguments)


def test_a_model_refuses_what_it_cannot_be(model, tmp_path):
    with pytest.raises(ValueError, match="^model: "):
        Model.from_bytes(bytes(model)[:-9])
    with pytest.raises(OSError, match="absent"):
        model.save(tmp_path / "absent" / "a.model")
    with pytest.raises(ValueError, match="channels"):
        convexcut.segment(np.zeros((2, 30, 30)), channel_axis=0, model=model)
    with pytest.raises(TypeError, match="Model.load"):
        Model()
