"""The tab of the click tools."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qtpy.QtWidgets import QFileDialog, QWidget

from . import edits_file, view
from .forms import Signal, beside, button, form_at_top, paragraph
from .job import Reopening
from .marker import Marker
from .result import Result, result_of
from .runner import Runner

TOOLS = {
    "split": ("Split", "S", 2, "Click each of two objects that were found as one."),
    "merge": ("Join", "J", 2, "Click each of two pieces of one object."),
    "add": ("Add", "A", 1, "Click an object that was missed, or a doubtful one that is right."),
    "remove": ("Remove", "R", 1, "Click an object that is none."),
}
"""By action: the title, the key, the number of clicks and the advice. napari has taken the keys M and B."""
GUIDE = "Choose a tool, and click what is wrong: the outline follows from the image. Dragging still moves the view."
FILTER = "Edits (*.json);;All files (*)"
SLIP = 4
"""How many pixels of the screen the mouse may move in a click."""


class CorrectTab(QWidget):
    wanted = Signal()
    """One of its keys was pressed."""
    corrected = Signal(object)

    def __init__(self, viewer: Any, runner: Runner) -> None:
        super().__init__()
        self._viewer, self._runner, self._marker = viewer, runner, Marker(viewer)
        self._tool: str | None = None
        self._first: tuple[Result, int, NDArray[Any]] | None = None
        """The first of two clicks."""
        self.tools = {
            action: button(f"{title} ({key})", self._on_tool, advice)
            for action, (title, key, _, advice) in TOOLS.items()
        }
        for tool in self.tools.values():
            tool.setCheckable(True)
        self.undo = button("Undo (U)", self._undo, "Take back the last click, or stroke of the brush (also Ctrl-Z)")
        self.back = button("Back (Shift-N)", self._back, "Go back to the doubtful object before")
        self.next = button(
            "Next doubtful (N)", self._next, "Step through this frame's objects from the least confident"
        )
        self.save = button("Save edits…", self._save, "Save the clicks, for Replay, Python or the command's --edits")
        self.load = button("Replay…", self._load, "Make the clicks of a file on this result")
        self.said = paragraph()
        self.said.setMinimumHeight(3 * self.fontMetrics().lineSpacing())
        form = form_at_top(self)
        rows = (beside(*self.tools.values()), self.undo, beside(self.back, self.next), self.said)
        for row in (paragraph(GUIDE), *rows, beside(self.save, self.load)):
            form.addRow(row)

        self._keys: dict[str, Callable[[], None]] = {
            key: partial(self._choose, it) for it, (_, key, *_) in TOOLS.items()
        }
        self._keys |= {"U": self._undo, "N": self._next, "Shift-N": self._back}
        self._listening = False
        self.listen(True)

    def listen(self, on: bool) -> None:
        """Takes the mouse and the keys of the results, or gives them back."""
        if on == self._listening:
            return
        self._listening, viewer = on, self._viewer
        (viewer.mouse_drag_callbacks.append if on else viewer.mouse_drag_callbacks.remove)(self._on_mouse)
        for layer in viewer.layers:
            self.attach(layer)
        if not on:
            self._set_tool(None)

    def attach(self, layer: Any) -> None:
        """The keys work while a result's layer is the active one."""
        if result_of(layer) is None:
            return
        actions = {key: partial(self._on_key, action) for key, action in self._keys.items()} | {"Control-Z": self._undo}
        for key, action in actions.items():
            layer.bind_key(key, _handler(action) if self._listening else None, overwrite=True)
        layer.events.mode.connect(self._on_mode)

    def leave(self) -> None:
        self._set_tool(None)
        self._marker.remove()

    def replay(self, result: Result, edits: Any) -> None:
        """Makes all of the edits, or none. Those of frames that the result lacks are skipped."""

        def apply() -> str:
            for done, (action, time, points) in enumerate(steps):
                try:
                    result.edit(action, time, points - result.corner)
                except ValueError as error:
                    for _ in range(done):
                        result.undo()
                    raise ValueError(f"Nothing was replayed, since edit {done + 1} failed. {error}") from None
            self.corrected.emit(result)
            return f"Edits replayed: {len(steps)} of {len(edits)}."

        steps = [step for step in edits_file.steps(edits, len(result.corner)) if step[1] in result.job.results]
        self._with_costs(result, {time for _, time, _ in steps}, apply)

    def _result(self) -> Result | None:
        """That of the active layer, or else the topmost, which becomes the active one."""
        layers = self._viewer.layers
        for layer in (layers.selection.active, *reversed(list(layers))):
            if layer is not None and (result := result_of(layer)):
                layers.selection.active = layer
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
            if np.abs(event.pos - pressed).max() > SLIP:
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
        (time, point), first, self._first = result.source.in_frame(spot), self._first, None
        if TOOLS[action][2] == 2 and (first is None or first[:2] != (result, time)):
            self._first = result, time, point
            self._marker.show(result.layer, spot, 5)
            return self.said.setText("Now click the second.")
        self._marker.hide()

        def apply() -> str:
            said = result.edit(action, time, np.array([point] if first is None else [first[2], point]))
            self.corrected.emit(result)
            return said

        self._with_costs(result, {time}, apply)

    def _undo(self, *_: object) -> None:
        if self._first is not None:
            self._set_tool(self._tool)
            self.said.setText("Took back the first click.")
        elif result := self._result():
            self._attempt(result.undo)
            self.corrected.emit(result)

    def _next(self, *_: object) -> None:
        self._review(1)

    def _back(self, *_: object) -> None:
        self._review(-1)

    def _review(self, step: int) -> None:
        def look() -> str:
            doubt = result.review(time, step)
            if doubt is None:
                return "No object is left to look at." if step > 0 else "None is more doubtful."
            spot, width = result.source.in_layer(time, doubt.point), max(doubt.box.shape[-2:])
            self._first, result.layer.selected_label = None, doubt.label
            view.look_at(self._viewer, result.layer, spot, width * result.layer.scale[-1])
            self._marker.show(result.layer, spot, 1.6 * width + 4)
            return f"Object {doubt.label}, confidence {doubt.confidence:.2f}: number {doubt.rank} of {doubt.count}."

        if (found := self._result()) is not None:
            result, dims = found, self._viewer.dims
            time = result.source.in_frame(view.to_data(result.layer, dims, dims.point))[0]
            self._with_costs(result, {time}, look)

    def _save(self, *_: object) -> None:
        if (result := self._result()) is not None:
            name = f"{result.image.name}.edits.json"
            path, _filter = QFileDialog.getSaveFileName(self, "Save the edits", name, FILTER)
            try:
                if path:
                    edits_file.write(path, result.edits)
                    self.said.setText(f"Edits saved: {len(result.edits)}. Strokes of the brush are not among them.")
            except OSError as error:
                self._runner.fail(error)

    def _load(self, *_: object) -> None:
        if (result := self._result()) is not None:
            path, _filter = QFileDialog.getOpenFileName(self, "Replay edits", "", FILTER)
            try:
                if path:
                    self.replay(result, edits_file.read(path))
            except (OSError, ValueError) as error:
                self._runner.fail(error)

    def _with_costs(self, result: Result, times: set[int], action: Callable[[], str]) -> None:
        """A long series keeps the costs of only some frames. Those of the others are built again first."""

        def finish(task: Reopening) -> None:
            self._runner.status.setText(summary)
            if times <= result.job.handles.keys() and result.layer is not None:
                self._attempt(action)

        if not times <= result.job.results.keys():
            return self.said.setText("This frame was not segmented.")
        if times <= result.job.handles.keys():
            return self._attempt(action)
        if self._runner.task is not None:
            return self.said.setText("Wait until the run has ended.")
        summary = self._runner.status.text()
        self._runner.start(Reopening(result.job, sorted(times - result.job.handles.keys())), finish)

    def _attempt(self, action: Callable[[], str]) -> None:
        try:
            self.said.setText(action())
        except (ValueError, MemoryError) as error:
            self.said.setText(str(error))


def _handler(action: Callable[[], None]) -> Callable[[Any], None]:
    """napari wants a plain function, and passes it the layer."""
    return lambda layer: action()
