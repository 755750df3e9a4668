"""Reads the declarations of convexcut.h as ctypes types, so that none is written a second time in Python.

The header is shipped beside the library. This reader knows only the plain C that cbindgen writes.
"""

import ctypes
import re
from pathlib import Path
from typing import Any, NamedTuple

_TEXT = Path(__file__).with_name("convexcut.h").read_text(encoding="utf-8")
_CODE = re.sub(r"/\*.*?\*/|^#[^\n]*", "", _TEXT, flags=re.DOTALL | re.MULTILINE)

CONSTANTS = {name: int(value) for name, value in re.findall(r"CONVEXCUT_(\w+) (?:= )?(\d+),?$", _TEXT, re.MULTILINE)}
"""The numbers of the enums and the macros, without the prefix CONVEXCUT_."""

TYPES: dict[str, Any] = {
    "void": None,
    "char": ctypes.c_char,
    "float": ctypes.c_float,
    "double": ctypes.c_double,
    "size_t": ctypes.c_size_t,
    "ptrdiff_t": ctypes.c_ssize_t,
}
"""Every type by its name in C. The struct behind a handle has no fields."""


class Variable(NamedTuple):
    """A field, a parameter, or a function's name with the type of its result."""

    name: str
    base: str
    """The name of the type, without `const` and pointers."""
    ctype: Any


def _variable(declaration: str) -> Variable:
    """Reads a declaration such as "const size_t *shape" or "double voxel_size[3]"."""
    words, _, length = declaration.strip().removesuffix("]").partition("[")
    *_, base, name = (word for word in re.findall(r"\w+", words) if word != "const")
    ctype = TYPES[base]
    for _ in range(words.count("*")):
        if ctype in (ctypes.c_char, ctypes.c_uint8):
            ctype = ctypes.c_char_p  # This type takes Python's bytes.
        else:
            ctype = ctypes.c_void_p if ctype is None else ctypes.POINTER(ctype)
    return Variable(name, base, ctype * int(length) if length else ctype)


def _parameters(text: str) -> list[Variable]:
    return [] if text == "void" else list(map(_variable, text.split(",")))


def _define_types() -> None:
    for name in re.findall(r"\b(u?int\d+)_t\b", _CODE):
        TYPES[f"{name}_t"] = getattr(ctypes, f"c_{name}")
    for base, name in re.findall(r"typedef (\w+) (\w+);", _CODE):
        TYPES[name] = TYPES[base]
    for name in re.findall(r"typedef struct (\w+)", _CODE):
        TYPES[name] = type(name, (ctypes.Structure,), {})
    for result, name, text in re.findall(r"typedef (\w+) \(\*(\w+)\)\((.*?)\);", _CODE, re.DOTALL):
        TYPES[name] = ctypes.CFUNCTYPE(TYPES[result], *(parameter.ctype for parameter in _parameters(text)))
    for name, body in re.findall(r"typedef struct (\w+) \{(.*?)\}", _CODE, re.DOTALL):
        TYPES[name]._fields_ = [(field.name, field.ctype) for field in map(_variable, body.split(";")[:-1])]


def function(name: str) -> tuple[Variable, list[Variable]]:
    """A function's result and its parameters."""
    found = re.search(rf"^(\w[\w ]* \*?{name})\((.*?)\);", _CODE, re.DOTALL | re.MULTILINE)
    if found is None:
        raise AttributeError(f"convexcut.h declares no function {name}")
    return _variable(found[1]), _parameters(found[2])


_define_types()
