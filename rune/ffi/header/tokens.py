"""The tokens that pycparser is given in place of text, in a form that each of its versions takes."""

from __future__ import annotations

from collections.abc import Container, Iterator

from pycparser.c_parser import CParser, ParseError  # type: ignore[import-untyped, unused-ignore]

#: The kind of a word that names a type, or is part of such a name. The parser keeps its text, whatever that is.
TYPE_WORD = "INT"
#: The same for a constant, whose text `literals` reads. Of any other kind, the parser would judge the suffix.
CONSTANT = "CHAR_CONST"

# `sizeof` is the one operator that pycparser lets take both types and expressions.
GNU_KINDS = {"__builtin_offsetof": "OFFSETOF", "offsetof": "ID", "__alignof__": "SIZEOF", "_Alignof": "SIZEOF"}
C23_KINDS = {
    **dict.fromkeys(["auto", "bool", "_Decimal32", "_Decimal64", "_Decimal128", "_Imaginary"], TYPE_WORD),
    **dict.fromkeys(["true", "false", "nullptr"], CONSTANT),
    **dict.fromkeys(["constexpr", "thread_local"], "STATIC"),
    **dict.fromkeys(["typeof", "typeof_unqual", "_BitInt", "_Generic"], "STRAY"),  # Without their brackets.
    "alignas": "_ALIGNAS",
    "static_assert": "_STATIC_ASSERT",
}
#: Each of these is one token together with the brackets after it.
GROUP_KINDS = {**dict.fromkeys(["typeof", "typeof_unqual", "_Atomic", "_BitInt"], TYPE_WORD), "_Generic": "ID"}


class Token:
    __slots__ = ("column", "type", "value")
    lineno, filename = 1, ""

    def __init__(self, type: str, value: str, column: int = 0) -> None:
        self.type, self.value, self.column = type, value, column


class ReadyTokens:
    """The lexer that the parser is made with."""

    filename = ""

    def __init__(self, **_callbacks: object) -> None:
        self.upcoming: Iterator[Token] = iter(())

    def input(self, text: str, filename: str) -> None:
        pass

    def token(self) -> Token | None:
        return next(self.upcoming, None)


class Vocabulary(dict[str, str]):
    """The kind of token that each word is, with "ID" for a typedef's name too."""

    def __init__(self, extra_types: list[str], typedefs: Container[str]) -> None:
        # The lexer that is asked for the rest minds whether braces pair up.
        super().__init__({"{": "LBRACE", "}": "RBRACE", **GNU_KINDS, **C23_KINDS})
        self.update(dict.fromkeys(extra_types, TYPE_WORD))
        self.typedefs, self._lexer = typedefs, CParser().clex

    def __missing__(self, word: str) -> str:
        if len(word) > 1 and word[-1] in "\"'":
            kind = "STRING_LITERAL" if word[-1] == '"' else CONSTANT
        elif word.lstrip(".")[:1].isdigit():
            kind = CONSTANT
        elif not word.isascii():
            kind = "ID"
        else:
            self._lexer.input(word)
            try:
                kind = getattr(self._lexer.token(), "type", "STRAY")
            except ParseError:
                kind = "STRAY"
        self[word] = kind
        return kind
