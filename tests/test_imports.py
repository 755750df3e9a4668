"""The imports of the Rust source point one way, and name the module that defines a thing."""

import graphlib
import re
from collections import defaultdict
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parent.parent / "src"
TEST_FILES = {"tests", "testing", "soak", "fuzz"}


def expand(tree):
    """The paths of a `use` tree, such as `a::{b, c::{d, e}}`."""
    while inner := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        names = (inner[1] + name.strip() for name in inner[2].split(",") if name.strip())
        tree = tree[: inner.start()] + ",".join(names) + tree[inner.end() :]
    return [tuple(path.split(" as ")[0].strip().split("::")) for path in tree.split(",")]


def read(root, skipped=()):
    """For each module of a crate but its tests, the paths that it names, from the crate's root."""
    texts = {}
    for file in root.rglob("*.rs"):
        parts = file.relative_to(root).with_suffix("").parts
        if parts[-1] not in TEST_FILES and parts[0] not in skipped:
            code = re.split(r"#\[cfg\(test\)\]\s+mod \w+ \{", file.read_text())[0]
            texts[parts[:-1] if parts[-1] in ("mod", "lib", "main") else parts] = re.sub(r"//.*", "", code)
    modules = {}
    for module, text in texts.items():
        trees = re.findall(r"\buse ([^;]+);", text) + re.findall(r"\b(?:crate|super)(?:::\w+)+", text)
        modules[module] = set()
        for path in (path for tree in trees for path in expand(tree)):
            ups = path.count("super")
            if path[0] == "crate":
                modules[module].add(path[1:])
            elif ups or (*module, path[0]) in texts:
                modules[module].add(module[: len(module) - ups] + path[ups:])
    return modules


def defining(modules, path):
    """The module that defines a path, past any that only hand it on."""
    module = max((module for module in modules if path[: len(module)] == module), key=len)
    name = path[len(module) : len(module) + 1]
    inner = (other for other in modules[module] if other != path and other[: len(module)] == module)
    return next((defining(modules, other) for other in inner if other[-1:] == name), module)


def circle(modules):
    """Some modules of one folder that import each other in a circle, if there are any."""
    graph = defaultdict(set)
    for module, paths in modules.items():
        for other in (defining(modules, path) for path in paths):
            depth = next((i + 1 for i, (a, b) in enumerate(zip(module, other, strict=False)) if a != b), None)
            if depth:
                graph["::".join(module[:depth])].add("::".join(other[:depth]))
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


@pytest.mark.parametrize("root", [SOURCE, SOURCE / "bin/convexcut"], ids=["library", "command"])
def test_imports_point_one_way(root):
    assert circle(read(root, skipped=["bin"])) is None


def test_no_import_goes_through_the_root():
    modules = read(SOURCE, skipped=["bin"])
    assert not [(module, path) for module, paths in modules.items() for path in paths if path[:1] not in modules]


def test_a_circle_is_found_through_a_module_that_hands_a_name_on(tmp_path):
    files = {"lib": "pub use b::B;", "a": "use crate::{B, c::{self, C}};", "b": "use super::c::C;", "c": ""}
    for name, text in files.items():
        (tmp_path / f"{name}.rs").write_text(text)
    assert circle(read(tmp_path)) is None
    (tmp_path / "c.rs").write_text("fn f() { crate::a::g() }")
    assert set(circle(read(tmp_path))) <= {"a", "b", "c"}
    (tmp_path / "a.rs").write_text("use crate::B;")
    assert set(circle(read(tmp_path))) == {"a", "b", "c"}
