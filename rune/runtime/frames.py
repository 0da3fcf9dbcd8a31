"""Finding a script's own frames among Python's, and what the compiler noted about them."""

from __future__ import annotations

import sys

from rune._native import spots_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType, FrameType, TracebackType

    from rune.base.source import Source
    from rune.errors import Place

    # A piece of a script's code, and the offset of an instruction in it.
    Spot = tuple[CodeType, int]


# The parts of Rune that hand control to a user or to a user's Python code.
_WAITING_FOR_OTHERS = ("rune.api", "rune.python", "rune.repl")


class CodeNotes:
    """The last constant of all code compiled from a script.

    `subjects` says, for the operations that can fail, the operator or the variable that the message should name.
    An instruction's width in columns is its index there: errors need only the start, so the end was free.
    """

    __slots__ = ("function_name", "outline", "source", "subjects", "variable_names")

    def __init__(
        self, source: Source, function_name: str, subjects: list[str], variable_names: list[str], outline: bytes = b""
    ) -> None:
        self.outline = outline
        self.source = source
        self.function_name = function_name
        self.subjects = subjects
        self.variable_names = variable_names  # The local ones in sight, for suggestions.


def notes_of(code: CodeType) -> CodeNotes | None:
    last = code.co_consts[-1] if code.co_consts else None
    return last if type(last) is CodeNotes else None


def script_frame() -> FrameType | None:
    """The innermost running frame of a script."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and notes_of(frame.f_code) is None:
        frame = frame.f_back
    return frame


def is_safe_point(frame: FrameType | None) -> bool:
    """Whether a signal's handler may run: not while Rune itself is at work, as on an import or a header."""
    while frame is not None and notes_of(frame.f_code) is None:
        module = str(frame.f_globals.get("__name__"))
        if module.startswith("rune."):
            return module.startswith(_WAITING_FOR_OTHERS)
        frame = frame.f_back
    return True


def running_source() -> Source | None:
    frame = script_frame()
    notes = frame and notes_of(frame.f_code)
    return notes.source if notes else None


def spots_in(traceback: TracebackType | None) -> list[Spot]:
    """The script's part of a traceback, innermost first."""
    return spots_of(traceback, CodeNotes)


def examine(spot: Spot) -> tuple[CodeNotes, Place, str]:
    """The notes, the place and the subject of an instruction."""
    code, offset = spot
    notes: CodeNotes = code.co_consts[-1]
    positions = iter(code.co_positions())
    for _ in range(offset // 2):
        next(positions)
    line, _, column, end = next(positions)
    if column is None or end is None or not 0 <= end - column < len(notes.subjects):
        column = end = 0
    return notes, (notes.source.name, line or code.co_firstlineno, column + 1), notes.subjects[end - column]
