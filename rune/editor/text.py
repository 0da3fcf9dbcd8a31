"""Words and places in a script's text."""

from __future__ import annotations

import re
from bisect import bisect_right
from functools import cached_property

from rune.editor.scanner import QUOTES, Scanner
from rune.syntax.items import At

WORD = r"[^\W\d]\w*"


def words_in(text: str) -> set[str]:
    return set(re.findall(WORD, text))


def word_start(text: str, end: int) -> int:
    """Where the run of letters and digits that stops at `end` begins."""
    while end and f"x{text[end - 1]}".isidentifier():
        end -= 1
    return end


def word_end(text: str, start: int) -> int:
    while start < len(text) and f"x{text[start]}".isidentifier():
        start += 1
    return start


class Text:
    """Converts between the places of the tree, which are lines and columns, and indexes."""

    def __init__(self, whole: str) -> None:
        self.whole = whole
        self._line_starts = [0, *(found.end() for found in re.finditer("\n", whole))]

    def index(self, at: At) -> int:
        """A place past the end of its line, or of the text, stands for that end."""
        if at[0] > len(self._line_starts):
            return len(self.whole)
        start = self._line_starts[at[0] - 1]
        return min(start + at[1] - 1, self.line_end(start))

    def at(self, index: int) -> At:
        line = bisect_right(self._line_starts, index)
        return line, index - self._line_starts[line - 1] + 1

    def line(self, number: int) -> str:
        start = self.index((number, 1))
        return self.whole[start : self.line_end(start)]

    def line_start(self, index: int) -> int:
        return self.whole.rfind("\n", 0, index) + 1

    def line_end(self, index: int) -> int:
        return self.whole.find("\n", index) % (len(self.whole) + 1)

    @cached_property
    def scanner(self) -> Scanner:
        return Scanner(self.whole)

    @cached_property
    def ends(self) -> dict[int, int]:
        """The index after each closed bracket, string and comment, by its start."""
        return {start: end for end, start in self.scanner.starts.items()}

    def outermost_start(self, index: int) -> int:
        """From the start of a line back to one that is inside no bracket, string or comment."""
        closed = (start for start, end in self.ends.items() if start < index < end)
        start = min([index, *closed, *(bracket.at for bracket in self.scanner.brackets)])
        return index if start == index else self.outermost_start(self.line_start(start))

    def token_end(self, start: int) -> int:
        """That of the word or the string of one line that starts here."""
        is_string = self.whole.startswith(QUOTES, start)
        return min(self.ends.get(start, start), self.line_end(start)) if is_string else word_end(self.whole, start)

    def statement_end(self, index: int) -> int:
        """The end of this line or, if something opens on it, of the line on which all that is closed."""
        return self.next_outside(index, "\n")

    def next_outside(self, index: int, characters: str) -> int:
        """The first of the characters from here on that is in no further bracket, string or comment."""
        while index < len(self.whole) and self.whole[index] not in characters:
            index = self.ends.get(index, index + 1)
        return index
