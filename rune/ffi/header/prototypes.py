"""A short cut for plain function declarations, which make up most of a header.

They repeat a few result and parameter types under many names, so each such part is parsed only once.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from rune.ffi.header.literals import NotUnderstood
from rune.ffi.header.parse import Node, c_ast
from rune.ffi.header.scan import ATTRIBUTE_WORDS, group_end, split_at_commas
from rune.ffi.header.scope import Scope
from rune.ffi.header.tree_types import Reading
from rune.ffi.header.type_text import TAG_WORDS

if TYPE_CHECKING:
    from rune.ffi.header.table import Code

_NOT_PLAIN = frozenset(["{", "=", "typedef"])
_STAND_IN = "rune_function"


class Declared(NamedTuple):
    """One declarator: `node` has its storage class and its attributes."""

    name: str | None
    code: Code
    node: Node
    reading: Reading


class Prototypes:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._parsed: dict[tuple[str, ...], Declared] = {}

    def declared(self, words: list[str], start: int) -> Declared | None:
        """None unless the words are a sound `result name(parameters)`, with perhaps attributes and a label."""
        opening = _first_bracket(words)
        if not _NOT_PLAIN.isdisjoint(words) or not self._ends_with_name(words[:opening]) or opening == len(words):
            return None
        closing = group_end(words, opening) - 1
        inside = words[opening + 1 : closing]
        parts = split_at_commas(inside)
        variadic = parts[-1:] == [["..."]]
        if words[closing] != ")" or inside[-1:] == [","]:
            return None
        try:
            head = self._parse((*words[: opening - 1], _STAND_IN, "(", ")", *words[closing + 1 :]), start)
            parameters = [self._parameter(part, start) for part in parts[: len(parts) - variadic] if inside != ["void"]]
        except NotUnderstood:
            return None
        codes, names = tuple(code for code, _ in parameters), tuple(name for _, name in parameters)
        return head._replace(name=words[opening - 1], code=("function", head.code[1], codes, variadic, names))

    def _ends_with_name(self, words: list[str]) -> bool:
        return len(words) > 1 and self._scope.parser.is_name(words[-1]) and words[-2] not in TAG_WORDS

    def _parameter(self, words: list[str], start: int) -> tuple[Code, str | None]:
        name = words[-1] if self._ends_with_name(words) else None
        unnamed = [*words[:-1], _STAND_IN] if name else words
        _, _, codes, _, names = self._parse(("void", _STAND_IN, "(", *unnamed, ")"), start).code
        if len(codes) != 1 or (name and names != (_STAND_IN,)):
            raise NotUnderstood
        return codes[0], name or names[0]

    def _parse(self, words: tuple[str, ...], start: int) -> Declared:
        if words not in self._parsed:
            nodes, translation = self._scope.parser.declarations(list(words))
            if len(nodes) != 1 or not isinstance(getattr(nodes[0], "type", None), c_ast.FuncDecl):
                raise NotUnderstood
            reading = Reading(self._scope, translation, start)
            code = reading.code(nodes[0], reading.notes(nodes[0]).attributes)
            self._parsed[words] = Declared(None, code, nodes[0], reading)
        return self._parsed[words]


def _first_bracket(words: list[str]) -> int:
    """The index of the first round bracket that is not an attribute's, or the length."""
    index = 0
    while index < len(words) and words[index] != "(":
        index = group_end(words, index + 1) if words[index] in ATTRIBUTE_WORDS else index + 1
    return index
