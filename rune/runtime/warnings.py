"""Telling of code that runs, but is almost surely a mistake. A warning changes no result and no status."""

from __future__ import annotations

import os
import sys

from rune.errors import RuneWarning
from rune.runtime import output
from rune.runtime.frames import examine, script_frame

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from types import FrameType

    from rune.base.source import Source
    from rune.errors import Finding


def warn(message: str) -> None:
    """At the place that the running script has reached; with no script running, through Python's `warnings`."""
    frame = script_frame()
    if frame is None:
        _warn_host(message)
        return
    notes = frame.f_code.co_consts[-1]
    # A loop comes here on every turn, and working out a place takes a walk through the code.
    instruction = id(notes), frame.f_lasti
    if instruction not in notes.source.warned:
        notes.source.warned.add(instruction)
        place = examine((frame.f_code, frame.f_lasti))[1]
        warn_of(notes.source, [(place[1:], message)])


def warn_of(source: Source, findings: Iterable[Finding]) -> None:
    """Once for each place."""
    for at, message in findings:
        is_new = at not in source.warned
        source.warned.add(at)
        if is_new and are_wanted():
            from rune.errors.report import render_warning, wants_colour

            output.write_error(render_warning((source.name, *at), message, wants_colour(sys.stderr)))


def are_wanted() -> bool:
    return os.environ.get("RUNE_WARNINGS") != "0"


def _warn_host(message: str) -> None:
    import warnings

    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "rune":
        level, frame = level + 1, frame.f_back
    if are_wanted():
        warnings.warn(message, RuneWarning, stacklevel=level)
