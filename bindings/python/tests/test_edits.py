import json
import pickle
import signal
import threading

import numpy as np
import pytest

import convexcut
from convexcut._native import lib


def test_each_action_and_its_undo(ovals):
    editor = convexcut.Editor(ovals, "mask")
    states = [editor.labels]
    for action, points in [("split", [(20, 14), (20, 36)]), ("remove", [(46, 90)]), ("add", [(48, 20)])]:
        assert isinstance(getattr(editor, action)(*points), str)
        states.append(editor.labels)
    first, split, removed, added = states
    assert 0 != split[20, 14] != split[20, 36] != 0 and np.array_equal(split[:, 50:], first[:, 50:])
    assert first[46, 90] and not removed[46, 90] and added[48, 20] and not removed[48, 20]
    editor.merge((48, 54), np.array([48.2, 62.0]))
    result = editor.result()
    assert result.labels[48, 54] == result.labels[48, 62] != 0 and convexcut.nonconvex_objects(result.labels).size == 0
    assert np.array_equal(result.table["label"], np.unique(result.labels)[1:]) and result.report.objects == 5
    assert [edit["action"] for edit in result.edits] == ["split", "remove", "add", "merge"]
    for state in reversed(states):
        editor.undo()
        assert np.array_equal(editor.labels, state)
    with pytest.raises(ValueError, match="undo"):
        editor.undo()


def test_edits_replay_from_a_result_and_from_a_file(crop, tmp_path):
    editor = convexcut.Editor(crop)
    editor.remove(np.argwhere(editor.labels == 2)[0])
    editor.split(*np.argwhere(editor.labels == np.bincount(editor.labels.ravel())[1:].argmax() + 1)[[9, -9]])
    result, path = pickle.loads(pickle.dumps(editor.result())), tmp_path / "edits.json"
    path.write_text(json.dumps(editor.edits))
    assert 2 not in result.labels and len(result.edits) == 2
    assert np.array_equal(convexcut.segment_full(crop, edits=result.edits, **result.settings).labels, result.labels)
    with pytest.warns(UserWarning, match="corrected"):
        assert np.array_equal(convexcut.segment(crop, edits=path), result.labels)


@pytest.mark.parametrize(
    "points", [[], [(20, 14)], [(20, 14), (20, 900)], [(1, 2, 3)] * 2, [(20, 14)] * 2, [(1, 2), (1,)]]
)
def test_an_impossible_edit_changes_nothing(ovals, points):
    editor = convexcut.Editor(ovals, "mask")
    before = editor.labels
    with pytest.raises(ValueError, match=r"^\w+: "):
        editor.split(*points)
    assert np.array_equal(editor.labels, before) and editor.edits == []


@pytest.mark.parametrize(
    ("edits", "error"),
    [
        ([{"action": "polish", "points": [[1, 2]]}], ValueError),
        ([object()], TypeError),
        (7, TypeError),
        ("absent", OSError),
    ],
)
def test_errors_name_the_edits(ovals, edits, error):
    with pytest.raises(error, match="^edit"):
        convexcut.segment(ovals, "mask", edits=edits)


def test_a_cancel_before_the_costs_is_no_error(crop):
    cancel = threading.Event()
    cancel.set()
    result = convexcut.segment_full(crop, edits=[{"action": "add", "points": [(5, 5)]}], cancel=cancel)
    assert result.report.status == "cancelled" and result.edits == ()


def test_an_editor_does_not_mind_if_the_array_changes(crop):
    image = crop.copy()
    editor = convexcut.Editor(image)
    image[:] = 0
    assert np.array_equal(editor.result().table["mean_intensity"], convexcut.segment_full(crop).table["mean_intensity"])


def test_ctrl_c_ends_a_long_list_of_edits(ovals, monkeypatch):
    edit, outcomes = lib.convexcut_analysis_edit, []

    def interrupted_edit(*arguments):
        signal.raise_signal(signal.SIGINT)
        try:
            outcomes.append(edit(*arguments))
        except ValueError as error:
            outcomes.append(str(error))
            raise

    monkeypatch.setattr(lib, "convexcut_analysis_edit", interrupted_edit)
    # A shell starts background jobs with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        convexcut.segment(ovals, "mask", edits=[{"action": "add", "points": [[20, 70]]}] * 100_000)
    signal.signal(signal.SIGINT, before)
    assert outcomes == ["edits: stopped, so none was made"]
