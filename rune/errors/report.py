"""An error as the terminal shows it: its place, the line with a caret, and the calls that led there."""

from __future__ import annotations

import os
import unicodedata
from itertools import groupby
from typing import TYPE_CHECKING, TextIO

from rune.errors import RuneError

if TYPE_CHECKING:
    from rune.errors import Place

# A generated script can have lines of any length; this much around the caret fits a terminal.
MOST_COLUMNS_SHOWN = 160
MOST_CALLS_SHOWN = 20

_BOLD, _RED, _YELLOW, _PLAIN = "\x1b[1m", "\x1b[1;31m", "\x1b[1;33m", "\x1b[0m"


def wants_colour(stream: TextIO | None) -> bool:
    is_terminal = stream is not None and stream.isatty()
    return is_terminal and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def render(error: RuneError, colour: bool = False) -> str:
    place = "rune:" if error.file is None else f"{error.file}:{error.line}:{error.column}:"
    lines = [f"{_paint(colour, _BOLD, place)} {_paint(colour, _RED, 'error:')} {error.message}{error.detail}"]
    if error.source_line is not None and error.column is not None:
        text, indent = _excerpt(error.source_line, error.column - 1)
        lines += [text, indent + _paint(colour, _RED, "^")]
    return "".join(f"{line}\n" for line in lines + _calls(error))


def render_warning(place: Place, message: str, colour: bool = False, label: str = "warning") -> str:
    where = "{}:{}:{}:".format(*place)
    return f"{_paint(colour, _BOLD, where)} {_paint(colour, _YELLOW, f'{label}:')} {message}\n"


def _paint(colour: bool, code: str, text: str) -> str:
    return f"{code}{text}{_PLAIN}" if colour else text


def _excerpt(line: str, index: int) -> tuple[str, str]:
    """The line, or its part around the index, and the blanks that reach that index."""
    start = max(0, index - MOST_COLUMNS_SHOWN // 2) if len(line) > MOST_COLUMNS_SHOWN else 0
    end = start + MOST_COLUMNS_SHOWN
    before = ("…" if start else "") + line[start:index]
    text = before + line[index:end] + ("…" if end < len(line) else "")
    return "".join(map(_visible, text)), "".join(map(_blank, before))


def _visible(character: str) -> str:
    return "?" if character != "\t" and unicodedata.category(character) == "Cc" else character


def _blank(character: str) -> str:
    if character == "\t":
        return character
    if unicodedata.category(character) in ("Mn", "Me", "Cf"):
        return ""
    return "  " if unicodedata.east_asian_width(character) in "WF" else " "


def _calls(error: RuneError) -> list[str]:
    lines = []
    for (name, (file, line, column)), same in groupby(error.calls):
        count = len(list(same))
        called = f"in {name}, called" if name else "reached"
        lines.append(f"  {called} from {file}:{line}:{column}{' (again and again)' if count > 3 else ''}")
        if count <= 3:
            lines += lines[-1:] * (count - 1)
    half = MOST_CALLS_SHOWN // 2
    return lines if len(lines) <= MOST_CALLS_SHOWN else [*lines[:half], "  …", *lines[-half:]]
