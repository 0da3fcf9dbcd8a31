"""The shared lexer's tokens as the lazy grammar takes them: signs split into operators, and line ends as commas."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from rune.base.source import Source
from rune.errors import Finding, RuneError
from rune.lazy.tree import MARKS
from rune.runtime.showing import quoted
from rune.syntax import lexer
from rune.syntax.items import At, Constant, Gap, Item, Selection, Word

# The operators of each token type. Those in one type bind alike.
OPERATORS = {
    "SUBSTITUTE": ("=", ":=", "=>"),
    "ARROW": ("->", ">-"),
    "BACKWARD_ARROW": ("<-", "-<"),
    "OR": ("||",),
    "AND": ("&&",),
    "COMPARISON": ("==", "!=", "<", "<=", ">", ">="),
    "BIT_OR": ("|",),
    "BIT_XOR": ("^",),
    "AMPERSAND": ("&",),
    "SHIFT": ("<<", ">>"),
    "PLUS": ("+",),
    "MINUS": ("-",),
    "PRODUCT": ("*", "/", "~/", "%"),
    "NOT": ("!", "~"),
    "TIGHT_PREFIX": ("$", *MARKS),
    "BACKQUOTE": ("`",),
}
TYPES = frozenset((*OPERATORS, "WORD", "CONSTANT", "INDEX"))

_TYPE_OF_SIGN = {sign: kind for kind, signs in OPERATORS.items() for sign in signs}
_LONGEST_SIGN = re.compile("|".join(map(re.escape, sorted(_TYPE_OF_SIGN, key=len, reverse=True))) + "|.")
_CLOSING = tuple(lexer.CLOSING.values())
_ENDS_ITEM = ("WORD", "CONSTANT", "INDEX", *_CLOSING)
_STARTS_NO_ITEM = (",", ";", *_CLOSING)


@dataclass(slots=True)
class Token:
    type: str
    at: At
    text: str
    constant: Any = None  # Of a CONSTANT or an INDEX.

    @property
    def value(self) -> Token:
        """What SLY hands to a rule."""
        return self


def tokens(source: Source, warnings: list[Finding] | None = None) -> Iterator[Token]:
    """Those after `use lazy`, where the text starts with that."""
    start, last = source.lazy_start() or 0, None
    for shared in lexer.tokens(source, warnings, is_lazy=True):
        if shared.index < start:
            continue
        item: Item = shared.value
        if item.gap is Gap.LINE and last and last.type in _ENDS_ITEM and shared.type not in _STARTS_NO_ITEM:
            yield Token(",", last.at, "\n")
        for last in _split(item, shared.type, source.text[shared.index : shared.end]):
            if not last.type:
                raise RuneError(f"'{last.text}' is not an operator of the lazy dialect", (source.name, *last.at))
            yield last


def _split(item: Item, kind: str, text: str) -> list[Token]:
    line, column = item.at
    match item:
        case Word(is_signs=True):
            signs = _LONGEST_SIGN.finditer(item.text)
            return [Token(_TYPE_OF_SIGN.get(sign[0], ""), (line, column + sign.start()), sign[0]) for sign in signs]
        case Word() if item.text[0] == "$":
            return [Token("TIGHT_PREFIX", item.at, "$"), Token(kind, (line, column + 1), item.text[1:])]
        case Word():
            return [Token(kind, item.at, item.text)]
        case Constant():
            return [Token(kind, item.at, quoted(item.value) if isinstance(item.value, str) else text, item.value)]
        case Selection():
            return [Token(kind, item.at, text, item.key)]
    return [Token(kind, item.at, text)]
