"""The text that every generated module and every stub starts with."""

from __future__ import annotations

import ast
import builtins
import os
from collections.abc import Iterator
from functools import cache

from rune.ffi.bindings.python_text import comment

#: The builtins that a header's name never hides, since it gets an underscore. To add one would rename users' functions.
KEPT_BUILTINS = {
    *("bool", "bytearray", "bytes", "callable", "complex", "dict", "float", "globals", "int", "isinstance", "len"),
    *("list", "memoryview", "object", "range", "slice", "str", "super", "tuple"),
    *("AttributeError", "ImportError", "IndexError", "OSError", "TypeError", "ValueError"),
}
#: The modules of the runtime, in order. The loader is the one that Rune itself opens libraries with.
PARTS = (
    *("tables", "c_types", "../../toolchain/loader", "libraries", "functions", "strings", "buffers", "initialisers"),
    *("callbacks", "arguments", "variadics", "copy_back", "members", "interface"),
)
# How the runtime spells the globals that a header's names could hide.
_SPELLINGS = {
    **{name: f"_builtins.{name}" for name in dir(builtins) if name not in KEPT_BUILTINS and not name.startswith("_")},
    "os": "_os",
}


def _text(file: str) -> str:
    with open(os.path.join(os.path.dirname(__file__), file), encoding="utf-8") as source:
        return source.read()


@cache
def runtime_source() -> str:
    return "\n\n".join(_part(_text(f"runtime/{part}.py"), has_imports=part == PARTS[0]) for part in PARTS)


def _part(text: str, has_imports: bool) -> str:
    """The file's summary as a comment, and its code."""
    tree, rows = ast.parse(text), text.encode().splitlines(keepends=True)
    for node in sorted(_globals_used(tree, set()), key=lambda node: -node.col_offset):
        if node.id in _SPELLINGS:
            row = rows[node.lineno - 1]
            rows[node.lineno - 1] = row[: node.col_offset] + _SPELLINGS[node.id].encode() + row[node.end_col_offset :]
    preamble = [tree.body[0]] if has_imports else [node for node in tree.body if _is_import(node)]
    code = b"".join(rows[preamble[-1].end_lineno :]).decode().replace("class Loader:", "class _Loader:")
    return f"{comment((ast.get_docstring(tree) or '').splitlines()[0], '#')}\n{code.strip()}\n"


def _is_import(node: ast.stmt) -> bool:
    return isinstance(node, (ast.Import, ast.ImportFrom)) or (isinstance(node, ast.If) and _is_import(node.body[0]))


def _globals_used(node: ast.AST, local_names: set[str]) -> Iterator[ast.Name]:
    if isinstance(node, ast.FunctionDef):
        inner = list(ast.walk(node))
        local_names = local_names | {each.arg for each in inner if isinstance(each, ast.arg)}
        local_names |= {each.id for each in inner if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store)}
    if isinstance(node, ast.Name) and node.id not in local_names:
        yield node
    for child in ast.iter_child_nodes(node):
        yield from _globals_used(child, local_names)


@cache
def stub_source() -> str:
    return _text("stub_start.pyi").split('"""\n\n', 1)[1]


@cache
def reserved_names() -> frozenset[str]:
    """What a header's name must not be in the module."""
    names = {"ffi", "_", "__all__", "__file__", "__name__", "_held", "_result", *KEPT_BUILTINS}
    for node in ast.parse(runtime_source()).body + ast.parse(stub_source()).body:
        if isinstance(node, (ast.FunctionDef, ast.ClassDef)):
            names.add(node.name)
        elif isinstance(node, (ast.Import, ast.ImportFrom)):
            names.update(each.asname or each.name for each in node.names if each.name != "annotations")
        elif isinstance(node, (ast.Assign, ast.AnnAssign)):
            stored = (each for each in ast.walk(node) if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store))
            names.update(each.id for each in stored if each.id.startswith("_"))
    return frozenset(names)
