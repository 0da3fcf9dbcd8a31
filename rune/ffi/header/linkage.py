"""What the headers' declarations mean to a linker."""

from __future__ import annotations

import re
from collections.abc import Sequence

from rune.ffi.header.scan import Scan
from rune.ffi.header.table import Table

_INLINE = frozenset(["inline", "__inline", "__inline__"])
_GNU_INLINE = frozenset(["gnu_inline", "__gnu_inline__"])
_ASM = ("asm", "__asm", "__asm__")
_SYMVER = re.compile(r"\.symver(?:\s|\\t)+([\w$.]+)\s*,\s*([\w$.]+)@+([\w$.]+)")


def versions(scan: Scan) -> dict[str, tuple[str, str]]:
    """For each symbol that a `.symver` redirects, the name and the version that it stands for."""
    statements = (scan.words[chunk.start : chunk.end] for chunk, _ in scan.declared if scan.words[chunk.start] in _ASM)
    texts = ("".join(word[1:-1] for word in words if word.startswith('"')) for words in statements)
    return {symbol: (name, version) for text in texts for symbol, name, version in _SYMVER.findall(text)}


def definitions(scan: Scan, table: Table) -> tuple[list[str], dict[str, str]]:
    """The names of what an object file would hold, inline functions aside; and by symbol, those that it exports."""
    heads: dict[str, list[set[str]]] = {}
    for chunk, names in scan.declared:
        words = scan.words[chunk.start : chunk.end]
        may_be_variable = "typedef" not in words and ("=" in words or "extern" not in words)
        heads.update((name, []) for name in names if chunk.body_end or (may_be_variable and _is_variable(table, name)))
    for chunk, names in scan.declared:
        for name in heads.keys() & names:
            heads[name].append(set(scan.words[chunk.start : chunk.end]))
    compiled, exported = [], {}
    for name, declarations in heads.items():
        kind, entry = table.plain(name)
        if entry.get("c_name") != name:
            continue
        if entry["static"]:
            compiled += [name] * (kind == "Function" and all(map(_INLINE.isdisjoint, declarations)))
        elif _has_own_code(declarations, "__GNUC_GNU_INLINE__" in scan.predefined):
            compiled.append(name)
            exported[entry["symbol"]] = name
    return compiled, exported


def _is_variable(table: Table, name: str) -> bool:
    return table.plain(name)[0] == "Variable"


def _has_own_code(declarations: list[set[str]], is_gnu: bool) -> bool:
    """Otherwise it is only for inlining, and its address is a library's function. GNU C turns the rule round."""
    if is_gnu or not all(map(_GNU_INLINE.isdisjoint, declarations)):
        inline = [words for words in declarations if words & _INLINE]
        return not inline or any("extern" not in words for words in inline)
    return any("extern" in words or not words & _INLINE for words in declarations)


def redeclared(scan: Scan, table: Table, own_files: Sequence[list[int]]) -> list[list[str]]:
    """For each header, the symbols that it declares though an earlier header has done so in files of its own."""
    found: list[list[str]] = []
    earlier: set[str] = set()
    seen: set[int] = set()
    for files in own_files if len(own_files) > 1 else [[]]:
        new = set(files) - seen
        names = {name for chunk, names in scan.declared if scan.places[chunk.start][0] in new for name in names}
        entries = [table.plain(name)[1] for name in sorted(names & earlier)]
        found.append([entry["symbol"] for entry in entries if "symbol" in entry and not entry["static"]])
        earlier, seen = earlier | names, seen | new
    return found
