"""The comment that a header has on a declaration. It is read from the file when asked for, so no load pays for it."""

from __future__ import annotations

import re
import textwrap
from typing import NamedTuple

from rune.ffi.header.declarations import Declaration

# No declaration that has a comment after it runs over more lines than this.
LONGEST_DECLARATION = 40

_COMMENT_OR_STRING = re.compile(
    r"""/\*.*?\*/|//[^\n]*(?:\n[ \t]*//[^\n]*)*|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)'""", re.S
)
_LEGAL_NOTICE = re.compile(r"copyright|SPDX-License|all rights reserved", re.IGNORECASE)
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029]")


class _Comment(NamedTuple):
    first: int
    last: int
    text: str


class _Source:
    """One file: `code` has its lines, from 1, with the comments blanked."""

    def __init__(self, text: str) -> None:
        self.starting: dict[int, _Comment] = {}
        self.ending: dict[int, _Comment] = {}
        line, position, pieces = 1, 0, ["\n"]
        for match in re.finditer(_COMMENT_OR_STRING, text):
            if match[0][0] == "/":
                pieces.append(text[position : match.start()])
                line += pieces[-1].count("\n")
                # A comment after code is about that code alone, whatever comments follow it.
                is_trailing = match[0][1] == "/" and pieces[-1].rpartition("\n")[2].strip()
                for part in filter(None, match[0].split("\n", 1) if is_trailing else [match[0]]):
                    start = line + (part != match[0] and not match[0].startswith(part))
                    comment = _Comment(start, start + part.count("\n"), part.strip())
                    self.starting[comment.first] = self.ending[comment.last] = comment
                pieces.append("\n" * match[0].count("\n"))
                line, position = line + len(pieces[-1]), match.end()
        self.code = [row.strip() for row in "".join([*pieces, text[position:], "\n\n"]).split("\n")]

    def _is_blank(self, line: int) -> bool:
        return not (0 < line < len(self.code) and (self.code[line] or line in self.starting or line in self.ending))

    def _alone(self, comment: _Comment | None) -> _Comment | None:
        return comment if comment and not self.code[comment.first] and not self.code[comment.last] else None

    def _last_line(self, line: int) -> int:
        is_macro = self.code[line].startswith("#")
        for last in range(line, min(line + LONGEST_DECLARATION, len(self.code))):
            row = self.code[last]
            is_enumerator = last == line and "(" not in row.partition("=")[0] and "{" not in row
            if (
                not row.endswith("\\")
                if is_macro
                else row.endswith((";", "{", "}")) or (is_enumerator and row.endswith(","))
            ):
                return last
        return line

    def comment_on(self, line: int) -> _Comment | None:
        if not 0 < line < len(self.code):
            return None
        last = self._last_line(line)
        beside = self.starting.get(last) if self.code[last] else None
        above = self._alone(self.ending.get(line - 1))
        # zlib and others put the comment under the declaration, with a blank line after it.
        below = self._alone(self.starting.get(last + 1))
        below = below if below and self._is_blank(below.last + 1) else None
        apart = self._alone(self.ending.get(line - 2)) if self._is_blank(line - 1) else None
        apart = apart if apart and self._is_blank(apart.first - 1) else None
        return (above or beside if last > line else beside or above) or below or apart


class Comments:
    def __init__(self) -> None:
        self._sources: dict[str, _Source] = {}

    def on(self, declaration: Declaration) -> str:
        """The comment as plain text without its marks, or ""."""
        if declaration.file not in self._sources:
            self._sources[declaration.file] = _Source(_text_of(declaration.file))
        comment = self._sources[declaration.file].comment_on(declaration.line)
        is_notice = comment and comment.first < LONGEST_DECLARATION and _LEGAL_NOTICE.search(comment.text)
        return "" if comment is None or is_notice else _plain(comment.text)


def _text_of(path: str) -> str:
    try:
        with open(path, "rb") as file:
            data = file.read()
    except OSError:
        return ""
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _plain(comment: str) -> str:
    comment = _CONTROL_CHARACTERS.sub("", comment).expandtabs()
    if comment.startswith("//"):
        first, *rest = re.sub(r"(?m)^ *//+[!<]*", "", comment).split("\n")
        return textwrap.dedent("\n".join([first, *rest])).strip("\n").strip()
    first, *rest = re.sub(r"^/\*+[!<]*", "", comment[:-2]).rstrip("*").split("\n")
    if all(row.lstrip().startswith("*") for row in rest if row.strip()):
        rest = [row.lstrip().lstrip("*") for row in rest]
    body = textwrap.dedent("\n".join(row.rstrip() for row in rest))
    return f"{first.strip()}\n{body}".strip()
