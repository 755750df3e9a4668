"""A network that has learned a user's own kind of image, and how its learning went."""

import os
from dataclasses import dataclass
from typing import Any

from . import _native
from ._native import Handle, lib


@dataclass(frozen=True)
class Learning:
    """How `learn` went. As text it is one line, with the F1 before and after."""

    before: float
    """The F1, at an IoU of 0.5, of the model that the run started from."""
    after: float
    """The F1 of the new model. It is never below `before`: if learning did not help, the old model is kept."""
    objects: int
    """How many objects were labelled."""
    held_back: int
    """How many labelled objects were set aside to measure the F1. If 0, it was measured on the learned objects."""
    nonconvex: int
    """How many labelled objects are too far from convex to be found."""
    steps: int
    seconds: float
    cancelled: bool
    summary: str
    notes: tuple[str, ...]
    """What the user should know of this result, a sentence each."""

    def __str__(self) -> str:
        return self.summary


class Model:
    """A trained network: `learn` returns one, and the option `model` takes one. It never changes, and can be pickled.

    One file serves Python, the command, C and Fiji. It holds numbers and no code.
    """

    _handle: Handle
    _name: str
    _learning: Learning | None

    def __init__(self) -> None:
        raise TypeError("Model: make one with convexcut.learn, Model.load or Model.from_bytes")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Model":
        """Reads a model's file. One that is damaged or foreign raises ValueError."""
        return from_handle(lib.convexcut_model_read(_native.path("path", path)))

    @classmethod
    def from_bytes(cls, data: bytes) -> "Model":
        """The model whose file has these bytes, as `bytes(model)` gives them."""
        if not isinstance(data, bytes | bytearray | memoryview):
            raise TypeError(f"data: expected bytes, not {type(data).__name__}")
        data = bytes(data)
        return from_handle(lib.convexcut_model_from_bytes(data, len(data)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the model to a file. A file at `path` is replaced only once the new one is whole."""
        lib.convexcut_model_write(self._handle, _native.path("path", path))

    @property
    def name(self) -> str:
        """The path that the model was read from, or else "unsaved" or "embedded"."""
        return self._name

    @property
    def sha256(self) -> str:
        """The hash of the model's file."""
        return str(self._info.sha256)

    @property
    def channels(self) -> int | None:
        """How many channels the model has learned from. A model of one channel takes a colour image too."""
        return int(self._info.channels) or None

    @property
    def diameter(self) -> float | None:
        """The width of a typical object that the model has learned from, in pixels along x."""
        return float(self._info.diameter) or None

    @property
    def learning(self) -> Learning | None:
        """How the learning went. It is None for a model from a file, which does not store this."""
        return self._learning

    @property
    def _info(self) -> Any:
        return lib.convexcut_model_describe(self._handle)

    def __bytes__(self) -> bytes:
        return bytes(lib.convexcut_model_bytes(self._handle))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.sha256 == other.sha256

    def __hash__(self) -> int:
        return hash(self.sha256)

    def __repr__(self) -> str:
        return f"<convexcut.Model {self.name}, sha256 {self.sha256}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Model.from_bytes, (bytes(self),), {"_name": self._name, "_learning": self._learning}

    def __dask_tokenize__(self) -> str:
        return self.sha256


def from_handle(handle: Handle, learning: Learning | None = None) -> Model:
    """Wraps a model of the library as a `Model`."""
    model = object.__new__(Model)
    model._handle, model._learning = handle, learning
    model._name = model._info.name
    return model
