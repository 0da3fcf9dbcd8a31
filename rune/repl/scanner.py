"""What is still open at the end of some lines. Unlike the lexer it takes a line at a time, and nothing is an error."""

from __future__ import annotations

import re
from typing import NamedTuple

from rune.syntax.lexer import CLOSING

COMMENT, LINE_COMMENT = "/*", "//"

_PIECE = re.compile(r"""/[/*]?|["'()\[\]{}]|[^\s"'()\[\]{}/]+""")
_UP_TO_END = {
    **{quote: re.compile(rf"(?:[^{quote}\\]|\\.)*+{quote}", re.S) for quote in "\"'"},
    COMMENT: re.compile(r".*?\*/", re.S),
    LINE_COMMENT: re.compile(r".*\n"),
}


class Bracket(NamedTuple):
    text: str
    at: int


class Scanner:
    def __init__(self, text: str = "") -> None:
        self.brackets: list[Bracket] = []
        self.inside = ""  # The quote or comment mark that is open.
        self.first_code = ""  # From the first character outside comments to the end of its line.
        self.last_code = ""  # The last character outside comments.
        self._lines: list[str] = []
        self._length = 0
        self.add(text)

    @property
    def text(self) -> str:
        return "".join(self._lines)

    @property
    def is_open(self) -> bool:
        return bool(self.brackets) or self.inside not in ("", LINE_COMMENT)

    def add(self, lines: str) -> None:
        if not self._length and lines.startswith("#!"):
            self.inside = LINE_COMMENT
        at = 0
        while found := _UP_TO_END[self.inside].match(lines, at) if self.inside else _PIECE.search(lines, at):
            at = found.end()
            if self.inside:
                self.inside = ""
            else:
                self._take(found[0], lines, found.start())
        self._lines.append(lines)
        self._length += len(lines)

    def _take(self, piece: str, lines: str, at: int) -> None:
        if piece in _UP_TO_END:
            self.inside = piece
        if piece in (COMMENT, LINE_COMMENT):
            return
        self.first_code = self.first_code or lines[at:].partition("\n")[0]
        self.last_code = piece[-1]
        if piece in CLOSING:
            self.brackets.append(Bracket(piece, self._length + at))
        elif piece in CLOSING.values() and self.brackets:
            self._close(piece)

    def _close(self, closing: str) -> None:
        """A bracket of the wrong sort closes something too, so that a faulty entry ends where it seems to."""
        innermost = self.brackets.pop()
        if CLOSING[innermost.text] != closing and self.brackets and CLOSING[self.brackets[-1].text] == closing:
            self.brackets.pop()
