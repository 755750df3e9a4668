"""Asks the C compiler whether the header was read rightly, since a mistake would corrupt memory in silence."""

import ctypes
import re
import subprocess
from pathlib import Path

import numpy as np

from convexcut import _header, _native

HEADER = Path(__file__).resolve().parents[3] / "include" / "convexcut.h"
CODE = re.sub(r"/\*.*?\*/", "", HEADER.read_text(), flags=re.DOTALL)
FUNCTIONS = re.findall(r"(convexcut_\w+)\(", CODE)
STRUCTS = re.findall(r"typedef struct (\w+) \{", CODE)
CALLBACKS = re.findall(r"\(\*(\w+)\)", CODE)
NAMES = {ctype: name for name, ctype in reversed(_header.TYPES.items())}

# Plain<T> is T as ctypes can tell it: without const, and with enums and bytes as their plain types.
PREAMBLE = """
#include <convexcut.h>
#include <type_traits>
template <class T, class = void> struct P { using type = T; };
template <class T> using Plain = typename P<std::remove_cv_t<T>>::type;
template <class T> struct P<T, std::enable_if_t<std::is_enum_v<T>>> { using type = std::underlying_type_t<T>; };
template <class T> struct P<T *> { using type = Plain<T> *; };
template <class R, class... A> struct P<R(A...)> { using type = Plain<R>(Plain<A>...); };
template <> struct P<uint8_t> { using type = char; };
"""


def in_c(ctype):
    if ctype in (ctypes.c_char_p, ctypes.c_void_p):
        return "char *" if ctype is ctypes.c_char_p else "void *"
    if ctype in NAMES:
        return NAMES[ctype]
    return in_c(ctype._type_) + (f"[{ctype._length_}]" if issubclass(ctype, ctypes.Array) else " *")


def same_type(expression, written):
    return f"std::is_same_v<Plain<decltype({expression})>, Plain<{written}>>"


def signature(result, parameters):
    return f"{in_c(result)}({', '.join(map(in_c, parameters))})"


def test_the_package_holds_the_librarys_header():
    assert Path(_header.__file__).with_name("convexcut.h").read_text() == HEADER.read_text()


def test_the_compiler_reads_the_header_alike():
    claims = [f"CONVEXCUT_{name} == {value}" for name, value in _header.CONSTANTS.items()]
    claims.append(f"CONVEXCUT_ALL_FRAMES == {_native.ALL_FRAMES}u")
    for name in FUNCTIONS:
        result, parameters = _header.function(name)
        claims.append(same_type(name, signature(result.ctype, [parameter.ctype for parameter in parameters])))
    for name in CALLBACKS:
        callback = _header.TYPES[name]
        claims.append(
            same_type(f"{name}()", f"std::add_pointer_t<{signature(callback._restype_, callback._argtypes_)}>")
        )
    for name in STRUCTS:
        struct = _header.TYPES[name]
        claims.append(f"sizeof({name}) == {ctypes.sizeof(struct)}")
        for field, ctype in struct._fields_:
            claims.append(f"offsetof({name}, {field}) == {getattr(struct, field).offset}")
            claims.append(same_type(f"{name}::{field}", in_c(ctype)))
    assert len(FUNCTIONS) > 100 and len(STRUCTS) > 10 and len(CALLBACKS) >= 2

    program = PREAMBLE + "".join(f"static_assert({claim});\n" for claim in claims)
    command = ["c++", "-std=c++17", "-fsyntax-only", "-I", HEADER.parent, "-x", "c++", "-"]
    done = subprocess.run(command, input=program, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr


def test_every_function_can_be_called_and_the_package_calls_no_other():
    assert all(callable(getattr(_native.lib, name)) for name in FUNCTIONS)
    sources = "".join(path.read_text() for path in Path(_native.__file__).parent.rglob("*.py"))
    assert set(re.findall(r"lib\.(convexcut_\w+)", sources)) < set(FUNCTIONS)


def test_every_real_type_of_numpy_has_its_constant():
    for code in "?" + np.typecodes["AllInteger"] + "efd":
        assert _native.array("values", np.zeros(1, code)).dtype == _header.CONSTANTS[np.dtype(code).name.upper()]
