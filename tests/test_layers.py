"""Imports go one way, as docs/architecture.md lays out."""

import ast
import functools
import graphlib
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "rune"


def place_of(module):
    """The folder that a module is in. At the top of the package, where the ways in are, each module stands alone."""
    path = ROOT.joinpath(*module.split("."))
    folder = path if path.is_dir() else path.parent
    return module if folder == PACKAGE else ".".join(folder.relative_to(ROOT).parts)


def modules_imported(path):
    """Those inside functions and those for types alone too."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                is_module = ROOT.joinpath(*name.split(".")).is_dir() or node.module == "rune"
                yield name if is_module or ROOT.joinpath(name.replace(".", "/") + ".py").exists() else node.module


@functools.cache
def imports_by_place():
    graph = {}
    for path in PACKAGE.rglob("*.py"):
        place = place_of(".".join(path.relative_to(ROOT).with_suffix("").parts))
        imported = {place_of(name) for name in modules_imported(path) if name.startswith("rune.")}
        graph.setdefault(place, set()).update(imported - {place})
    return graph


def test_no_folders_import_each_other():
    graph = imports_by_place()
    assert "rune.ffi.marshal" in graph["rune.ffi.calls"]
    graphlib.TopologicalSorter(graph).prepare()


def test_each_folder_imports_only_those_above_it_in_the_manual():
    rows = re.findall(r"^\| `(rune/[\w/]+)/`", (ROOT / "docs/architecture.md").read_text(), re.MULTILINE)
    order = [row.replace("/", ".") for row in rows]
    folders = {place: imported for place, imported in imports_by_place().items() if "._" not in place}
    assert sorted(order) == sorted(folders)
    upwards = {(place, other) for at, place in enumerate(order) for other in folders[place].intersection(order[at:])}
    assert upwards == set()


def test_reading_and_binding_headers_need_no_rune_values():
    graph = imports_by_place()
    for folder in ("toolchain", "header", "libraries", "shims", "bindings"):
        assert not graph[f"rune.ffi.{folder}"] & {"rune.runtime", "rune._native", "rune.ffi.memory", "rune.ffi.marshal"}


def test_each_fast_path_is_named_for_its_python_module():
    fast_paths = {path.stem for path in (ROOT / "native/ffi").glob("*.c")}
    assert fast_paths
    assert fast_paths <= {path.stem for path in (PACKAGE / "ffi").rglob("*.py")}
