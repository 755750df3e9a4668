"""Compares the ctypes declarations with include/convexcut.h, since a mismatch would corrupt memory in silence."""

import ctypes
import re
from pathlib import Path

import numpy as np
import pytest

from convexcut import _library, _native, _options

HEADER = (Path(__file__).resolve().parents[3] / "include" / "convexcut.h").read_text()
CODE = re.sub(r"/\*.*?\*/|//[^\n]*", "", HEADER, flags=re.DOTALL)
CONSTANTS = {name: int(value) for name, value in re.findall(r"CONVEXCUT_(\w+) = (\d+)", CODE)}
ENUMS = set(re.findall(r"enum (convexcut_\w+)", CODE))
OPAQUE = set(re.findall(r"typedef struct (convexcut_\w+) \1;", CODE))
STRUCTS = {
    "convexcut" + re.sub("[A-Z]", lambda letter: "_" + letter[0].lower(), name): value
    for name, value in vars(_native).items()
    if isinstance(value, type) and issubclass(value, ctypes.Structure)
}
CALLBACKS = {"convexcut_progress_callback": _native.ProgressCallback, "convexcut_read_callback": _native.ReadCallback}
NUMBERS = {"ptrdiff_t": ctypes.c_ssize_t, "size_t": ctypes.c_size_t, "double": ctypes.c_double, "float": ctypes.c_float}
NUMBERS |= {f"{name}_t": getattr(ctypes, f"c_{name}") for name in ("uint8", "int32", "uint32", "uint64")}


def declared(declaration):
    """The name and the ctypes type of a C declaration, such as "const size_t *shape"."""
    kind, name, length = re.fullmatch(r"(.*?)(\w+)(?:\[(\d+)\])?", declaration.strip(), re.DOTALL).groups()
    [base] = set(re.findall(r"\w+", kind)) - {"const", "struct", "enum"}
    pointers = kind.count("*")
    if name == "buffer" or (pointers and (base == "void" or base in OPAQUE)):
        found, pointers = ctypes.c_void_p, pointers - 1
    elif base == "char" or (base == "uint8_t" and pointers):
        found, pointers = ctypes.c_char_p, pointers - 1
    else:
        found = ctypes.c_int32 if base in ENUMS else (NUMBERS | STRUCTS | CALLBACKS)[base]
    for _ in range(pointers):
        found = ctypes.POINTER(found)
    return name, found * int(length) if length else found


def argument_types(arguments):
    return [declared(argument)[1] for argument in arguments.split(",")]


@pytest.mark.parametrize("name", _native._SIGNATURES)
def test_a_function_has_the_headers_arguments(name):
    [arguments] = re.findall(rf"convexcut_status convexcut_{name}\((.*?)\);", CODE, re.DOTALL)
    assert list(getattr(_native.lib, f"convexcut_{name}").argtypes) == argument_types(arguments)


def test_every_function_that_the_package_calls_is_declared():
    sources = "".join(path.read_text() for path in Path(_native.__file__).parent.rglob("*.py"))
    without_status = {"version": "const char *", "last_error": "const char *", "option_count": "size_t "}
    assert set(re.findall(r"lib\.convexcut_(\w+)", sources)) == _native._SIGNATURES.keys() | without_status.keys()
    for name, returned in without_status.items():
        assert f"{returned}convexcut_{name}(void);" in CODE
        assert getattr(_native.lib, f"convexcut_{name}").restype == declared(f"{returned}value")[1]


@pytest.mark.parametrize("name", STRUCTS)
def test_a_struct_begins_with_the_headers_fields(name):
    [body] = re.findall(rf"typedef struct {name} \{{(.*?)\}}", CODE, re.DOTALL)
    fields, own = body.split(";")[:-1], STRUCTS[name]._fields_
    assert own == list(map(declared, fields[: len(own)]))
    # The library owns every other struct, but this one is allocated here.
    assert name != "convexcut_array" or len(own) == len(fields)


@pytest.mark.parametrize("name", CALLBACKS)
def test_a_callback_has_the_headers_arguments(name):
    [arguments] = re.findall(rf"typedef int32_t \(\*{name}\)\((.*?)\);", CODE, re.DOTALL)
    assert list(CALLBACKS[name]._argtypes_) == argument_types(arguments) and CALLBACKS[name]._restype_ == ctypes.c_int32


def test_the_constants_are_the_headers():
    assert _native._TYPES == {code: CONSTANTS[np.dtype(code).name.upper()] for code in _native._TYPES}
    assert _options._KINDS == {CONSTANTS[f"OPTION_{kind.upper()}"]: kind for kind in _options._KINDS.values()}
    errors = {"INVALID_ARGUMENT": ValueError, "TOO_LARGE": MemoryError, "IO": OSError, "FORMAT": ValueError}
    assert _native._EXCEPTIONS == {CONSTANTS[f"ERROR_{name}"]: error for name, error in errors.items()}
    assert f"#define CONVEXCUT_ABI_VERSION {_library.ABI_VERSION}\n" in CODE
    assert re.search(r"#define CONVEXCUT_ALL_FRAMES +SIZE_MAX", CODE) and _native.ALL_FRAMES == np.iinfo(np.uintp).max
