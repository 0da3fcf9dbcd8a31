"""From a scan to the finished table: declarations first, then macros, which may hide them."""

from __future__ import annotations

import marshal
import re
from functools import partial

from rune.ffi.header import macros
from rune.ffi.header.compiler import FROM_INPUT
from rune.ffi.header.declare import declare, name_inner_records
from rune.ffi.header.literals import NotUnderstood
from rune.ffi.header.model import Array, CType, Record, Signature
from rune.ffi.header.preprocess import Preprocessor, cplusplus_error
from rune.ffi.header.prototypes import Prototypes
from rune.ffi.header.scan import Chunk, Scan
from rune.ffi.header.scope import Entry, Scope, unusable
from rune.ffi.header.table import ATTRIBUTES, Table

_CPLUSPLUS_START = re.compile(
    r"(inline )?namespace( \w+)? [{:]|template <|(struct|class) \w+ : "
    r"|(enum )?class \w+ ([{:]|final|$)"
    r'|using (namespace|\w+ (::|=))|extern "C'
)
_CPLUSPLUS_INSIDE = re.compile(r"[{;] (public|private|protected) : (?!\d)|\bstd ::|[{;] virtual \w+ \w+ \(")


def analyse(preprocessor: Preprocessor, scan: Scan) -> tuple[Table, list[list[str]]]:
    """The table, and the groups of definitions that share state."""
    expanding = macros.start_expanding(preprocessor, scan)
    scope = Scope(scan, partial(_ask_compiler, preprocessor))
    try:
        definitions = _declare_all(scope)
    finally:
        expansions = macros.finish_expanding(expanding)
    name_inner_records(scope)
    macros.add_field_shortcuts(scope, expansions)
    entries = {**scope.tags, **scope.names, **macros.Macros(scope, expansions).entries()}
    for key, entry in scope.tags.items():
        entries.setdefault(key.split()[1], entry)
    for name, entry in entries.items():
        entry = _checked(entry, scope.table)
        values = [entry[attribute] for attribute in ATTRIBUTES[entry["kind"]]]
        scope.table.entries[name] = marshal.dumps((entry["kind"], *entry["place"], *values))
    unhidden = {name: chunk for name, chunk in definitions.items() if entries[name].get("c_name") == name}
    return scope.table, _stateful(scope, unhidden)


def _declare_all(scope: Scope) -> dict[str, Chunk]:
    """Returns the chunk that defines each function and variable that the headers define themselves."""
    definitions, prototypes = {}, Prototypes(scope)
    for chunk in scope.scan.chunks():
        if chunk.start == chunk.end:
            continue
        names = declare(scope, chunk, prototypes)
        if not names:
            _refuse_cplusplus(scope.scan, chunk)
        for name in names:
            if chunk.body_end or (scope.names[name]["kind"] == "Variable" and "extern" not in _words_of(scope, chunk)):
                definitions[name] = chunk
    return definitions


def _refuse_cplusplus(scan: Scan, chunk: Chunk) -> None:
    words = scan.words[chunk.start : chunk.end]
    start = _CPLUSPLUS_START.match(" ".join(words[:6]))
    if start or _CPLUSPLUS_INSIDE.search(" ".join(words)):
        file, line = scan.places[chunk.start]
        raise cplusplus_error(scan.files[file], f"line {line} has '{' '.join(words[:2])}'")


def _ask_compiler(preprocessor: Preprocessor, expression: str) -> int:
    """The value of an integer constant expression, as the compiler writes it into assembly."""
    operands = f'"n"(({expression}) < 0), "n"((long long)({expression}))'
    question = f'void rune_ask(void) {{ __asm__(".ascii \\"@rune %0 %1\\"" : : {operands}); }}\n'
    arguments = ["-S", "-w", "-o", "-", *preprocessor.flags, *FROM_INPUT]
    outcome = preprocessor.compiler.run(arguments, preprocessor.source + question)
    answer = re.search(r"@rune [$#]?(\d) [$#]?(-?\d+)", outcome.output)
    if not outcome.ok or answer is None:
        raise NotUnderstood(f"the compiler cannot work out '{expression}': {outcome.reason}")
    return int(answer[2]) if answer[1] == "1" else int(answer[2]) % 2**64


def _checked(entry: Entry, table: Table) -> Entry:
    """The entry, or an unusable one if it needs a layout that the headers never gave."""
    if entry["kind"] not in ("Function", "Variable", "TypeName"):
        return entry
    type = table.type(entry["type"])
    is_call = entry["kind"] == "Function" and isinstance(type, Signature)
    needed: tuple[CType, ...] = (type.result, *type.parameters) if isinstance(type, Signature) else (type,)
    for part in needed:
        while isinstance(part, Array):
            part = part.item
        if isinstance(part, Record) and part.size is None and (part.problem or is_call):
            return unusable(part.problem or f"it passes '{part}' by value, which is never defined", entry["place"])
    return entry


def _stateful(scope: Scope, definitions: dict[str, Chunk]) -> list[list[str]]:
    """Groups each writable variable, and each function with static locals, with the definitions that use it."""
    uses, groups = {}, {}
    for name, chunk in definitions.items():
        entry = scope.names[name]
        uses[name] = set(scope.scan.words[chunk.end : chunk.body_end] if chunk.body_end else _words_of(scope, chunk))
        if entry["kind"] == "Function":
            has_state = chunk.body_end is not None and "static" in uses[name]
        else:
            has_state = entry["kind"] == "Variable" and not scope.table.type(entry["type"]).const
        if has_state:
            groups[name] = {name}
    reached = list(groups)
    for used in reached:
        for user in (name for name, words in uses.items() if used in words):
            reached += [user] * (user not in groups)
            merged = groups[used] | groups.get(user, {user})
            groups.update(dict.fromkeys(merged, merged))
    return sorted(map(list, {tuple(sorted(group)) for group in groups.values()}))


def _words_of(scope: Scope, chunk: Chunk) -> list[str]:
    return scope.scan.words[chunk.start : chunk.end]
