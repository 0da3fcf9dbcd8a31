"""Text to tokens, for core Rune and for the lazy dialect. Brackets are checked here, so no grammar need do it."""

from __future__ import annotations

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import sly
from sly.lex import Token

from rune.base.source import Source
from rune.errors import RuneError, UnfinishedError
from rune.syntax.items import At, Constant, Gap, Item, Selection, Separator, Word
from rune.syntax.limits import MOST_BRACKET_DEPTH
from rune.syntax.literals import LiteralError, number_value, string_value

if TYPE_CHECKING:

    def _(*patterns: str) -> Callable[[Callable[..., Any]], Any]:
        """SLY puts this decorator into the body of each of its classes."""


CLOSING = {"(": ")", "[": "]", "{": "}"}

_CURLY_QUOTES = "‘’‚‛“”„‟"
_ASCII_LETTERS = re.compile(r"[A-Za-z0-9_]*")
_ASCII_SIGNS = re.compile(r"(?:[!#%&*+\-<=>?@\\^`|~]|/(?![/*])|\$(?![^\W\d]))*")


def _is_letter(character: str) -> bool:
    category = unicodedata.category(character)
    return category[0] in "LM" or category in ("Nd", "Nl")


def _is_sign(character: str) -> bool:
    return (
        unicodedata.category(character)[0] not in "CZ" and not _is_letter(character) and character not in _CURLY_QUOTES
    )


def _run_end(text: str, at: int, ascii_run: re.Pattern[str], belongs: Callable[[str], bool]) -> int:
    while True:
        at = ascii_run.match(text, at).end()  # type: ignore[union-attr]
        if at == len(text) or text[at].isascii() or not belongs(text[at]):
            return at
        at += 1


class _Lexer(sly.Lexer):  # type: ignore[misc]
    """Each token's value is its text until `tokens` makes an item of it."""

    # In a SLY class every unknown upper-case name is a token, so these two are spelled out here.
    tokens = frozenset(("WORD", "SIGNS", "CONSTANT", "INDEX"))
    literals = frozenset("(){}[].,:;")
    index: int
    ignore = " \t\n\f\v"
    ignore_line_comment = r"//.*|\A\#!.*"
    ignore_block_comment = r"/\*(?s:.*?)\*/"

    INDEX = r"\.[0-9]+"
    CONSTANT = r""" "[^"\\]*(?:\\(?s:.)[^"\\]*)*" | '[^'\\]*(?:\\(?s:.)[^'\\]*)*'
        | 0[xX]\w* | [0-9][0-9_]* (?:\.[0-9][0-9_]*)? (?:[eE][+-](?=[0-9]))? \w* """
    reflags = re.VERBOSE

    @_(r"\$?[^\W\d]")
    def WORD(self, token: Token) -> Token:
        if not (token.value[-1] == "_" or _is_letter(token.value[-1])):  # Python counts ² as a letter.
            return self.SIGNS(token)
        self.index = _run_end(self.text, self.index, _ASCII_LETTERS, _is_letter)
        token.value = unicodedata.normalize("NFC", self.text[token.index : self.index])
        return token

    @_(r":=", r"""(?!/\*)[^(){}\[\].,:;'"]""")
    def SIGNS(self, token: Token) -> Token:
        if not _is_sign(token.value[0]):
            return self.error(token)
        if token.value != ":=":
            self.index = _run_end(self.text, self.index, _ASCII_SIGNS, _is_sign)
        token.type, token.value = "SIGNS", self.text[token.index : self.index]
        return token

    def error(self, token: Token) -> Token:
        token.type = "ERROR"
        return token


TOKENS = _Lexer.tokens


class _Tokens:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.line_starts = [0, *(line_end.end() for line_end in re.finditer("\n", source.text))]
        self.open_brackets: list[Separator] = []

    def at(self, index: int) -> At:
        line = bisect_right(self.line_starts, index)
        return line + self.source.first_line - 1, index - self.line_starts[line - 1] + 1

    def error(self, message: str, at: At, kind: type[RuneError] = RuneError) -> RuneError:
        return kind(message, (self.source.name, *at))

    def __iter__(self) -> Iterator[Token]:
        lexer, text, end = _Lexer(), self.source.text, 0
        for token in lexer.tokenize(text):
            gap = Gap.NONE if token.index == end else Gap.LINE if text.find("\n", end, token.index) >= 0 else Gap.SPACE
            end = token.index + len(token.value) if token.type != "WORD" else lexer.index
            try:
                token.value = self.item(token, self.at(token.index), gap)
            except LiteralError as fault:
                raise self.error(fault.message, self.at(token.index + fault.offset)) from None
            yield token
        if self.open_brackets:
            bracket = self.open_brackets[-1]
            raise self.error(f"this '{bracket.text}' is never closed", bracket.at, UnfinishedError)

    def item(self, token: Token, at: At, gap: Gap) -> Item:
        text: str = token.value
        if token.type in ("WORD", "SIGNS"):
            return Word(at, gap, text, token.type == "SIGNS")
        if token.type == "CONSTANT":
            return Constant(at, gap, string_value(text) if text[0] in "\"'" else number_value(text))
        if token.type == "INDEX":
            return Selection(at, gap, int(number_value(text[1:].lstrip("0") or "0")))
        if token.type == "ERROR":
            raise self.unreadable(text, at)
        separator = Separator(at, gap, text)
        self.check_bracket(separator)
        return separator

    def check_bracket(self, bracket: Separator) -> None:
        if bracket.text in CLOSING:
            self.open_brackets.append(bracket)
            if len(self.open_brackets) > MOST_BRACKET_DEPTH:
                raise self.error(f"brackets nest too deeply here: the limit is {MOST_BRACKET_DEPTH}", bracket.at)
        elif bracket.text in ")]}":
            if not self.open_brackets:
                raise self.error(f"this '{bracket.text}' closes nothing", bracket.at)
            opening = self.open_brackets.pop()
            if CLOSING[opening.text] != bracket.text:
                where = "line {}, column {}".format(*bracket.at)
                raise self.error(
                    f"this '{opening.text}' is never closed: '{bracket.text}' comes first, at {where}", opening.at
                )

    def unreadable(self, rest: str, at: At) -> RuneError:
        character = rest[0]
        if character in "\"'" or rest.startswith("/*"):
            return self.error(
                f"this {'comment' if character == '/' else 'string'} is never closed", at, UnfinishedError
            )
        name = f"U+{ord(character):04X} {unicodedata.name(character, '').lower()}".strip()
        if character in _CURLY_QUOTES:
            return self.error(f"{character} is a curly quote ({name}); write a straight one, \" or '", at)
        if unicodedata.category(character)[0] == "Z":
            return self.error(f"this is not an ordinary space but {name}; replace it with one", at)
        if unicodedata.category(character) == "Nd":
            return self.error(f"a word cannot start with the digit {character} ({name})", at)
        return self.error(f"there is an invisible character here ({name}); remove it", at)


def tokens(source: Source) -> Iterator[Token]:
    """SLY tokens whose values are items: Word, Constant, Selection (for `.0`), or Separator (all else reserved)."""
    return iter(_Tokens(source))
