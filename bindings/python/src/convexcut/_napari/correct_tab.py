"""The tab Correct, with the tools that correct objects by clicks."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from qtpy.QtWidgets import QFileDialog, QWidget

from .._analysis import Change, ReviewedObject
from . import view
from .forms import Signal, beside, button, form_at_top, paragraph
from .marker import Marker
from .result import STROKE, Result, owner_of
from .runner import Runner
from .task import Task
from .unsaved import FILTERS, save_corrections

TOOLS = {
    "split": ("Split", "S", 2, "Click each of two objects that were found as one."),
    "merge": ("Merge", "J", 2, "Click each of two pieces of one object."),
    "add": ("Add", "A", 1, "Click an object that was missed, or a doubtful one that is right."),
    "remove": ("Remove", "R", 1, "Click something that is not a real object."),
}
"""Each action's title, key, number of clicks and advice. The keys M and B are napari's own."""
GUIDE = "Choose a tool, and click what is wrong. The outline is redrawn to fit the image. Dragging moves the view."
CLICK_TOLERANCE = 4
"""How many pixels of the screen the mouse may move in a click."""


class CorrectTab(QWidget):
    wanted = Signal()
    """One of this tab's keys was pressed."""
    corrected = Signal(object)

    def __init__(self, viewer: Any, runner: Runner) -> None:
        super().__init__()
        self._viewer, self._runner, self._marker = viewer, runner, Marker(viewer)
        self._tool: str | None = None
        self._first: tuple[Result, int, list[int]] | None = None
        """The first of two clicks."""
        self.tools = {
            action: button(f"{title} ({key})", self._on_tool, advice)
            for action, (title, key, _, advice) in TOOLS.items()
        }
        for tool in self.tools.values():
            tool.setCheckable(True)
        self.undo = button("Undo (U)", self._undo, "Take back the last click, or stroke of the brush (also Ctrl-Z)")
        self.back = button("Back (Shift-N)", self._back, "Go back to the previous doubtful object")
        self.next = button(
            "Next doubtful (N)", self._next, "Check this frame's objects one by one, the least certain first"
        )
        self.save = button(
            "Save edits…", self._save, "Save your clicks, to repeat them here, in Python or with the command"
        )
        self.load = button("Replay…", self._load, "Repeat the clicks of a saved file on this result")
        self.said = paragraph()
        form = form_at_top(self)
        rows = (beside(*self.tools.values()), self.undo, beside(self.back, self.next), beside(self.save, self.load))
        # The message comes last, so that no button moves as it grows.
        for row in (paragraph(GUIDE), *rows, self.said):
            form.addRow(row)

        self._keys: dict[str, Callable[[], None]] = {
            key: partial(self._choose, it) for it, (_, key, *_) in TOOLS.items()
        }
        self._keys |= {"U": self._undo, "N": self._next, "Shift-N": self._back}
        self._listening = False
        self.listen(True)

    def listen(self, on: bool) -> None:
        """Starts or stops handling the mouse, and the keys of every result's layer."""
        if on == self._listening:
            return
        self._listening, viewer = on, self._viewer
        (viewer.mouse_drag_callbacks.append if on else viewer.mouse_drag_callbacks.remove)(self._on_mouse)
        for layer in viewer.layers:
            self.attach(layer)
        if not on:
            self._set_tool(None)

    def attach(self, layer: Any) -> None:
        """The keys work while any layer of a result is the active one."""
        if owner_of(layer) is None:
            return
        actions = {key: partial(self._on_key, action) for key, action in self._keys.items()} | {"Control-Z": self._undo}
        for key, action in actions.items():
            layer.bind_key(key, _handler(action) if self._listening else None, overwrite=True)
        layer.events.mode.connect(self._on_mode)

    def leave(self) -> None:
        self._set_tool(None)
        self._marker.remove()

    def _result(self) -> Result | None:
        """The result in the active layer, or else the topmost result, whose layer of objects becomes the active one."""
        layers = self._viewer.layers
        for layer in (layers.selection.active, *reversed(list(layers))):
            if layer is not None and (result := owner_of(layer)) and result.layer in layers:
                layers.selection.active = result.layer
                return result
        self.said.setText("There is no result to correct: press Run first.")
        return None

    def _on_key(self, action: Callable[[], None]) -> None:
        self.wanted.emit()
        action()

    def _on_tool(self, *_: object) -> None:
        pressed: Any = self.sender()
        self._choose(next(action for action, tool in self.tools.items() if tool is pressed))

    def _choose(self, action: str) -> None:
        """Choosing the same tool again puts it away."""
        result = None if action == self._tool else self._result()
        if result is not None:
            result.layer.mode, result.layer.visible = "pan_zoom", True
            self.said.setText(TOOLS[action][3])
        elif action == self._tool:
            self.said.clear()
        self._set_tool(None if result is None else action)

    def _set_tool(self, action: str | None) -> None:
        if self._first is not None:
            self._marker.hide()
        self._tool, self._first = action, None
        for own, tool in self.tools.items():
            tool.setChecked(own == action)

    def _on_mode(self, event: Any) -> None:
        if event.source.mode != "pan_zoom":
            self._set_tool(None)

    def _on_mouse(self, viewer: Any, event: Any) -> Iterator[None]:
        active = viewer.layers.selection.active
        if self._tool is None or event.button != 1 or (active is not None and active.mode != "pan_zoom"):
            return
        pressed, position = np.array(event.pos), event.position
        yield
        while event.type == "mouse_move":
            if np.abs(event.pos - pressed).max() > CLICK_TOLERANCE:
                return
            yield
        self._click(position)

    def _click(self, position: Any) -> None:
        action, result = self._tool, self._result()
        if action is None or result is None:
            return
        if self._viewer.dims.ndisplay == 3:
            return self.said.setText("A click needs a depth: switch to the 2D view.")
        spot = view.to_data(result.layer, self._viewer.dims, position)
        (frame, point), first, self._first = result.pixels.in_image(spot), self._first, None
        if TOOLS[action][2] == 2 and (first is None or first[:2] != (result, frame)):
            self._first = result, frame, point
            self._marker.show(result.layer, spot, 5)
            return self.said.setText("Now click the second.")
        self._marker.hide()

        def show(change: Change) -> str:
            said = self._show_change(result, change)
            if action == "split":
                result.tell_apart(frame, points)
            return said

        points = [point] if first is None else [first[2], point]
        edit = {"action": action, "points": points} | ({"time": frame + 1} if "T" in result.pixels.axes else {})
        self._call(result, frame, partial(result.analysis.edit, [edit]), show)

    def _undo(self, *_: object) -> None:
        if self._first is not None:
            self._set_tool(self._tool)
            self.said.setText("Took back the first click.")
        elif (result := self._result()) is None:
            return
        elif result.history and result.history[-1] != STROKE:
            self._call(result, result.history[-1], result.analysis.undo, partial(self._show_change, result))
        else:
            result.undo_stroke()
            self.said.setText("Took back the last stroke of the brush, if there was one.")

    def _next(self, *_: object) -> None:
        self._review(1)

    def _back(self, *_: object) -> None:
        self._review(-1)

    def _review(self, step: int) -> None:
        def show(found: ReviewedObject | None) -> str:
            if found is None:
                return "No object is left to check." if step > 0 else "No object is more doubtful."
            self._first, layer.selected_label = None, found.label
            self._marker.present(layer, pixels.in_result(frame, found.point), max(found.box.shape[-2:]))
            return f"Object {found.label}, confidence {found.confidence:.2f}: number {found.rank} of {found.count}."

        if (result := self._result()) is not None:
            layer, pixels, dims = result.layer, result.pixels, self._viewer.dims
            frame = pixels.in_image(view.to_data(layer, dims, dims.point))[0]
            self._call(result, frame, partial(result.analysis.review, frame, step), show)

    def _save(self, *_: object) -> None:
        with self._runner.reporting():
            if (result := self._result()) is not None and save_corrections(self, result, "edits"):
                count = result.analysis.info.edits
                self.said.setText(f"Edits saved: {count}. Strokes of the brush are not among them.")

    def _load(self, *_: object) -> None:
        if (result := self._result()) is not None:
            path, _filter = QFileDialog.getOpenFileName(self, "Replay edits", "", FILTERS["edits"])
            if path:
                self._call(result, None, partial(result.analysis.edit, path), partial(self._show_change, result))

    def _show_change(self, result: Result, change: Change) -> str:
        said = result.show_change(change)
        self.corrected.emit(result)
        return said

    def _call(self, result: Result, frame: int | None, call: Callable[..., Any], show: Callable[[Any], str]) -> None:
        """Runs `call(progress, cancel)` on the result's analysis, and tells the user what `show` makes of its value.

        A frame whose costs are in memory answers at once. Other frames, and a file of edits, take a worker thread.
        """

        def work(task: Task) -> Any:
            return call(task.follow, task.cancel)

        def finish(task: Task) -> None:
            error, task.error = task.error, None
            self.said.setText(show(task.value) if error is None else str(error))

        def finish_later(task: Task) -> None:
            self._runner.status.setText(summary)
            layer.editable = True
            finish(task)

        info, layer, summary = (
            None if result.is_busy else result.analysis.info,
            result.layer,
            self._runner.status.text(),
        )
        if info is None or (frame not in info.ready and self._runner.task is not None):
            return self.said.setText("Wait until the run has ended.")
        if frame is not None and frame not in info.segmented:
            return self.said.setText("This frame was not segmented.")
        try:
            result.send_paint()
        except ValueError as error:
            return self.said.setText(str(error))
        task = Task(work, "Making the corrections…")
        if frame in info.ready:
            task.run()
            return finish(task)
        # A stroke that was made meanwhile would be overwritten by the library's answer.
        result.task, layer.editable = task, False
        self._runner.start(task, finish_later)


def _handler(action: Callable[[], None]) -> Callable[[Any], None]:
    """napari wants a plain function, and passes it the layer."""
    return lambda layer: action()
