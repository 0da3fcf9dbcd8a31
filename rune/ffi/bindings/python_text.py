"""Literals and comments as Python source, such that a header's text stays text."""

from __future__ import annotations

import math
import textwrap

INDENT = "    "


def literal(value: object) -> str:
    if isinstance(value, float) and not math.isfinite(value):
        return f'float("{value}")'
    if isinstance(value, str):
        return f'"{_escaped(value)}"'
    if isinstance(value, dict):
        return f"{{{', '.join(f'{literal(key)}: {literal(each)}' for key, each in value.items())}}}"
    if isinstance(value, (list, tuple)):
        items = ", ".join(map(literal, value))
        return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"
    return repr(value)


def _escaped(text: str) -> str:
    return "".join('\\"' if letter == '"' else "'" if letter == "'" else repr(letter)[1:-1] for letter in text)


def docstring(text: str, indent: str = INDENT) -> str:
    rows = [_escaped(row).replace('\\"', '"') if '"""' not in row else _escaped(row) for row in text.split("\n")]
    body = "\n".join(rows) + "\n" * (len(rows) > 1 or text.endswith('"'))
    return textwrap.indent(f'"""{body}"""', indent) + "\n"


def comment(text: str, sign: str = "#:") -> str:
    return "".join(f"{sign} {row if row.isprintable() else _escaped(row)}".rstrip() + "\n" for row in text.splitlines())


def table(name: str, rows: dict[str, str]) -> str:
    """A statement that fills one of the runtime's tables; the values are Python text."""
    body = "".join(f"{INDENT}{literal(key)}: {value},\n" for key, value in rows.items())
    return f"{name}.update({{\n{body}}})\n" if rows else ""
