"""Names, literals and comments as Python source, such that a header's text stays text."""

from __future__ import annotations

import ast
import builtins
import keyword
import math
import os
import textwrap
import unicodedata
from collections.abc import Iterable

from rune.ffi.header.model import Signature

INDENT = "    "
# What the stub defines or uses, beyond the names of the runtime.
STUB_NAMES = {
    "bool",
    "bytearray",
    "complex",
    "memoryview",
    "object",
    "slice",
    "_Any",
    "_Callable",
    "_CData",
    "_CType",
    "_Final",
}


def runtime_source() -> str:
    with open(os.path.join(os.path.dirname(__file__), "runtime.py"), encoding="utf-8") as file:
        return file.read().split('"""\n\n', 1)[1]


class Names:
    """Gives each C name its Python name: the same, with underscores added until it is free."""

    def __init__(self, c_names: Iterable[str]) -> None:
        tree = ast.parse(runtime_source())
        used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        defined = {node.name for node in tree.body if isinstance(node, (ast.FunctionDef, ast.ClassDef))}
        needed = {name for name in used | defined if name.startswith("_") or hasattr(builtins, name)}
        self._reserved = needed | STUB_NAMES | {"ffi", "__all__", *keyword.kwlist}
        self._c_names = set(c_names)
        self._changed: dict[str, str] = {}

    def __call__(self, name: str) -> str:
        # Python reads a name in this form, in which a ligature is the same as its letters.
        free = unicodedata.normalize("NFKC", name)
        if name not in self._changed and (free != name or name in self._reserved):
            while free in self._reserved or free in self._c_names or free in self._changed.values():
                free += "_"
            self._changed[name] = free
        return self._changed.get(name, name)


def parameter_names(type: Signature) -> list[str]:
    names: list[str] = []
    for index, written in enumerate(type.names):
        name = (written or "").lstrip("_")
        name = unicodedata.normalize("NFKC", name)
        name = name if name.isidentifier() else f"arg{index}"
        while keyword.iskeyword(name) or name in (*names, "ffi", *["args"] * type.variadic):
            name += "_"
        names.append(name)
    return names


def literal(value: object) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    if isinstance(value, str):
        return f'"{_escaped(value)}"'
    if isinstance(value, (list, tuple)):
        items = ", ".join(map(literal, value))
        return f"[{items}]" if isinstance(value, list) else f"({items})"
    return repr(value)


def _escaped(text: str) -> str:
    return "".join('\\"' if letter == '"' else "'" if letter == "'" else repr(letter)[1:-1] for letter in text)


def docstring(text: str, indent: str = INDENT) -> str:
    rows = [_escaped(row).replace('\\"', '"') if '"""' not in row else _escaped(row) for row in text.split("\n")]
    body = "\n".join(rows) + "\n" * (len(rows) > 1 or text.endswith('"'))
    return textwrap.indent(f'"""{body}"""', indent) + "\n"


def comment(text: str) -> str:
    return "".join(f"#: {row if row.isprintable() else _escaped(row)}".rstrip() + "\n" for row in text.splitlines())


def table(name: str, rows: dict[str, str]) -> str:
    """A statement that fills one of the runtime's tables; the values are Python text."""
    body = "".join(f"{INDENT}{literal(key)}: {value},\n" for key, value in rows.items())
    return f"{name}.update({{\n{body}}})\n" if rows else ""
