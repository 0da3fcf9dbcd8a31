"""Imports go one way, as docs/architecture.md lays out."""

import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "rune"
SHARED = {
    "_native",
    "_register_calls",
    "cache",
    "errors",
    "names",
    "numerals",
    "program",
    "report",
    "source",
    "version",
}
HEADERS = {"ffi.backend", "ffi.header", "ffi.linking"}
ALL_BELOW_SESSION = {"syntax", "compiler", "runtime", "lazy", "ffi.values", "ffi.listing", "ffi.bindings", *HEADERS}
MAY_IMPORT = {
    **{name: set() for name in (*SHARED, "syntax", "runtime", "ffi", "arguments")},
    **dict.fromkeys([*HEADERS, "ffi.listing"], HEADERS),
    "ffi.bindings": {*HEADERS, "ffi.listing"},
    "ffi.values": {*HEADERS, "runtime"},
    "compiler": {"syntax"},
    "lazy": {"syntax", "runtime"},
    "highlighting": {"syntax"},
    "translation": {"syntax", "compiler"},
    "session": {*ALL_BELOW_SESSION, "translation"},
    "api": {*ALL_BELOW_SESSION, "session"},
    "repl": {*ALL_BELOW_SESSION, "session", "highlighting"},
    "cli": {*ALL_BELOW_SESSION, "session", "arguments", "repl"},
    "__main__": {"cli"},
    "__init__": {"api"},
}


def layer_of(parts):
    return ".".join(parts[:2]) if parts[0] == "ffi" and parts[1:2] != ["__init__"] else parts[0]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "rune":
            yield from (layer_of([*node.module.split(".")[1:], alias.name]) for alias in node.names)


def test_no_import_leads_upwards():
    upwards = {
        (str(path.relative_to(PACKAGE)), imported)
        for path in PACKAGE.rglob("*.py")
        for layer in [layer_of(list(path.relative_to(PACKAGE).with_suffix("").parts))]
        for imported in imported_layers(path)
        if imported not in {layer, *SHARED, *MAY_IMPORT[layer]}
    }
    assert upwards == set()
