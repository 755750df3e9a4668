"""The library's list of options, and their values as Python objects."""

import difflib
import functools
import inspect
import os
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._header import CONSTANTS
from ._model import Model, from_handle
from ._native import Handle, lib
from ._results import from_struct

OptionValue: TypeAlias = bool | int | float | str | None

ROLES = ("nuclei", "cells", "spots")
"""The options that name channels."""

_KINDS = {CONSTANTS[f"OPTION_{kind.upper()}"]: kind for kind in ("flag", "integer", "number", "choice")}


@dataclass(frozen=True)
class Option:
    """One keyword of `segment` or `solve`."""

    name: str
    kind: str
    """One of "flag", "integer", "number", "choice" or "text"."""
    default: OptionValue
    """None means automatic, and empty text means none."""
    help: str
    choices: tuple[str, ...]
    min: float
    """The least value of an integer or number; otherwise NaN."""
    max: float
    modes: tuple[str, ...]
    """The modes of `segment` in which the option has an effect."""
    for_solve: bool
    advanced: bool
    """Whether a dialog should list the option among the rarely needed ones."""


def _value(name: str, kind: str, text: str) -> OptionValue:
    if text == "auto" and kind != "choice" and name not in ROLES:
        return None
    if kind == "flag":
        return text == "true"
    try:
        return int(text) if kind == "integer" else float(text) if kind == "number" else text
    except ValueError:
        return text  # It is a size with its unit, such as "15um".


@functools.cache
def _listing() -> tuple[Option, ...]:
    def read(index: int) -> Option:
        info = lib.convexcut_option_at(index)
        kind, flags = (
            _KINDS.get(info.kind, "text"),
            {"for_solve": bool(info.for_solve), "advanced": bool(info.advanced)},
        )
        return from_struct(Option, info, kind=kind, default=_value(info.name, kind, info.default_value), **flags)

    return tuple(map(read, range(lib.convexcut_option_count())))


def options() -> dict[str, Option]:
    """Every option by name, with its default, range and help text.

    >>> options()["mode"].default
    'auto'
    """
    return {option.name: option for option in _listing()}


def _text(option: Option, value: Any) -> str:
    """A value as the command would take it. The library checks whether it is allowed."""

    def listed(items: Any) -> str:
        return ",".join(map(str, items)) if isinstance(items, Iterable) else str(items)

    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if value is None:
        value = option.default
    if isinstance(value, Mapping):
        return ";".join(f"{label}={listed(allowed)}" for label, allowed in value.items())
    if isinstance(value, list | tuple) and option.kind == "text":
        return listed(value) if option.name in ROLES else ";".join(map(listed, value))
    if option.kind == "integer" and isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "auto" if value is None else str(value)


def pack(values: Mapping[str, Any], function: str = "segment") -> Handle:
    """The library's options, set to the `values` that `function` was given."""
    for_solve = function == "solve"
    known = {option.name: option for option in _listing() if (option.for_solve if for_solve else option.modes)}
    handle: Handle = lib.convexcut_options_new()
    for name, value in values.items():
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {close[0]}?" if close else f"the options are {', '.join(known)}"
            raise TypeError(f"{name}: not an option of {function}; {hint}")
        if name == "model" and value is not None:
            _set_model(handle, value)
        else:
            lib.convexcut_options_set(handle, name.encode(), _native.text(name, _text(known[name], value)))
    return handle


def _set_model(handle: Handle, model: object) -> None:
    if isinstance(model, Model):
        lib.convexcut_options_set_model(handle, model._handle)
    elif isinstance(model, str | os.PathLike):
        lib.convexcut_options_set(handle, b"model", _native.path("model", model))
    else:
        raise TypeError(f"model: expected a Model or the path of its file, not {type(model).__name__}")


def unpack(handle: Handle, *, with_unused: bool = False) -> dict[str, Any]:
    """The options of `segment` that have an effect in the handle's mode.

    `with_unused` adds options that were set but have no effect, so that a later run can still warn of them.
    """

    def text(name: str) -> str:
        return str(lib.convexcut_options_get(handle, name.encode()))

    def read(option: Option) -> OptionValue | Model:
        value = _value(option.name, option.kind, text(option.name))
        # A path would not do: the model may be unsaved, or these settings may be used on another computer.
        if option.name == "model" and value is not None:
            return from_handle(lib.convexcut_options_model(handle))
        return value

    mode, values = text("mode"), ((option, read(option)) for option in _listing())
    return {
        option.name: value
        for option, value in values
        if mode in option.modes or (with_unused and value != option.default)
    }


def document(function: Any, chosen: Iterable[Option]) -> None:
    """Appends a description of each option to a docstring."""
    if function.__doc__:
        entries = (
            f"{option.name} : {', '.join(option.choices) or option.kind}, default {option.default!r}\n"
            + textwrap.indent(textwrap.fill(option.help, 100), "    ")
            for option in chosen
        )
        section = "\n".join(["Other Parameters", "----------------", *entries])
        function.__doc__ = f"{inspect.cleandoc(function.__doc__)}\n\n{section}\n"
