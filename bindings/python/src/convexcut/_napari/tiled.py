"""Segments a layer that is too large for memory in tiles, and shows the labels without reading them whole."""

import threading
import uuid
from ctypes import byref, c_int32, c_size_t
from functools import partial
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import NDArray
from qtpy.QtWidgets import QFileDialog, QWidget

from .. import _native
from .._analysis import Analysis
from .._native import lib
from .._run import run
from . import output
from .pixels import LayerPixels
from .task import Task

MEMORY: bytes | None = None
"""The budget of the library. Without one, it tiles what does not fit in the memory that is free."""
CHUNK = 2048
"""The side of the squares in which napari reads the labels, and about that of their smallest level."""
FORMATS = "OME-TIFF (*.tif);;OME-Zarr (*.zarr)"


def needs_tiles(analysis: Analysis) -> bool:
    needed = c_int32()
    lib.convexcut_analysis_needs_tiles(analysis.handle, MEMORY, byref(needed))
    return bool(needed.value)


def ask_for_file(parent: QWidget, name: str) -> Path | None:
    """The file for the labels of the layer `name`, or None if the user chooses none."""
    title = "This image is segmented in tiles. Save its labels as"
    text, kind = QFileDialog.getSaveFileName(parent, title, f"{name}.labels.tif", FORMATS)
    if not text or Path(text).suffix.lower() in (".tif", ".tiff", ".zarr"):
        return Path(text) if text else None
    path = Path(text + (".zarr" if "zarr" in kind else ".tif"))
    # The dialog did not know this name, and so has not asked before replacing the file.
    if path.exists():
        raise OSError(f"{path}: it exists; choose it by its whole name to replace it")
    return path


class TiledResult:
    """The objects of a run in tiles, which the library reads from disk."""

    def __init__(self, analysis: Analysis, path: Path, task: Task) -> None:
        """Segments and writes the files. A run that was stopped goes on when it is given the same `path`."""
        # The library reads the analysis's sources for as long as the result lives.
        self._analysis, self._path, self._lock = analysis, path, threading.Lock()
        folder, labels = _native.path("path", f"{path}.unfinished"), _native.path("path", path)
        self._handle = run(partial(lib.convexcut_tiled_new, analysis.handle, MEMORY, folder), task.follow, task.cancel)
        run(partial(lib.convexcut_tiled_write, self._handle, b"results", labels), task.follow, task.cancel)

    def message(self) -> str:
        saved = f"The labels are in {self._path}, and the table is beside them. Objects in tiles cannot be corrected."
        return "\n".join([self._text("summary"), saved, *self._text("notes").splitlines()])

    def layers(self, pixels: LayerPixels, image: Any) -> list[Any]:
        """The layers of classes, spots and nuclei, where there are any, and last the layer of objects."""
        names, made = self._text("layers").splitlines(), []
        steps = [1]
        while max(pixels.window.shape[-2:]) > steps[-1] * CHUNK:
            steps.append(2 * steps[-1])
        for name in (name for name in ("classes", "spots", "nuclei", "objects") if name in names):
            levels = [self._level(name, pixels, step) for step in steps]
            data, is_shown = levels if len(levels) > 1 else levels[0], name != "classes"
            layer = output.aligned(data, pixels, image, name=f"{image.name} {name}", visible=is_shown)
            if name in output.COLOURS:
                output.show_as_outlines(layer, name)
            layer.editable = False
            made.append(layer)
        return made

    def _text(self, kind: str) -> str:
        with self._lock:
            return str(lib.convexcut_tiled_text(self._handle, kind.encode()))

    def _level(self, layer: str, pixels: LayerPixels, step: int) -> Any:
        """Every `step`th row and column of a layer, as a lazy array with the axes of a result."""
        *slices, height, width = pixels.window.shape
        shape = (len(pixels.frames), *slices, -(-height // step), -(-width // step))
        chunks = da.core.normalize_chunks((*[1] * (len(shape) - 2), CHUNK, CHUNK), shape)
        read = partial(self._chunk, layer, step, (height, width))
        name, meta = f"convexcut-{layer}-{uuid.uuid4()}", np.empty((0,) * len(shape), np.uint32)
        data = da.map_blocks(lambda block_info: read(block_info[None]), chunks=chunks, meta=meta, name=name)
        own, wanted = "T" + "ZYX"[1 - len(shape) :], pixels.result_axes
        if "T" not in wanted:
            data, own = data[0], own[1:]
        if "C" in wanted:
            data, own = data[np.newaxis], "C" + own
        return data.transpose([own.index(letter) for letter in wanted])

    def _chunk(self, layer: str, step: int, plane: tuple[int, int], info: dict[str, Any]) -> NDArray[np.uint32]:
        (frame, _), *spans = info["array-location"]
        spans[-2:] = ((step * low, min(step * high, side)) for (low, high), side in zip(spans[-2:], plane, strict=True))
        corners, size = (
            ((c_size_t * 3)(*corner) for corner in zip(*spans, strict=True)),
            int(np.prod(info["chunk-shape"])),
        )
        with self._lock:
            values = lib.convexcut_tiled_labels(self._handle, layer.encode(), frame, *corners, step, size=size)
        return np.reshape(values, info["chunk-shape"])
