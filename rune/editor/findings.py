"""What the checker has to say."""

from __future__ import annotations

from typing import Literal, NamedTuple

from rune.base.source import Source
from rune.errors import RuneError
from rune.errors.report import render, render_warning
from rune.syntax.items import At


class Finding(NamedTuple):
    source: Source
    at: At
    message: str
    #: A note says what could not be checked.
    severity: Literal["error", "warning", "note"] = "error"

    @staticmethod
    def of(error: RuneError, source: Source, at: At = (1, 1)) -> Finding:
        """`at` serves for an error that has no place in this source."""
        is_here = error.file == source.name
        return (
            Finding(source, (error.line or 1, error.column or 1), error.message)
            if is_here
            else Finding(source, at, str(error))
        )

    def render(self, colour: bool) -> str:
        place = (self.source.name, *self.at)
        if self.severity == "error":
            return render(self.source.illustrate(RuneError(self.message, place)), colour)
        return render_warning(place, self.message, colour, self.severity)
