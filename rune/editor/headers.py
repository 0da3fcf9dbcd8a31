"""The headers that scripts include by literal names. They are read, and no library is looked for."""

from __future__ import annotations

import glob
import os
from typing import TYPE_CHECKING, NamedTuple

from rune._native import Object, keys_of, make_object, peek
from rune.base.source import Source
from rune.editor.findings import Finding
from rune.editor.literals import is_literal
from rune.errors import RuneError
from rune.ffi.header.unit import Include, Options, Unit, load
from rune.ffi.includes import extended, requests_for
from rune.syntax.items import At

if TYPE_CHECKING:
    from rune.runtime.values import Value


class _Inclusion(NamedTuple):
    source: Source
    at: At
    requests: list[Include]


class Headers:
    def __init__(self, options: Options) -> None:
        self.failures: list[Finding] = []
        self.unread_files: list[str] = []  # Those whose change may mend a failure.
        self._options = options
        self._unit = load([])
        self._waiting: list[_Inclusion] = []

    def include(self, source: Source, at: At, given: Value) -> bool:
        """`given` is what the call passes. False if only a run can tell which headers that means."""
        given = _without_computed_libraries(given)
        if not is_literal(given):
            return False
        try:
            self._waiting.append(_Inclusion(source, at, requests_for(given, self._options, source, at[0])))
        except RuneError as error:
            self.failures.append(Finding.of(error, source, at))
        if type(given) is Object and peek(given, "text"):  # C text is compiled only while it is the last.
            self.read()
        return True

    def read(self) -> Unit:
        """All that can be read so far. Those that wait are read together, and one by one only to find a fault."""
        waiting, self._waiting = self._waiting, []
        if len(waiting) > 1:
            try:
                self._unit = extended(self._unit, [request for each in waiting for request in each.requests])
                return self._unit
            except RuneError:
                pass
        for source, at, requests in waiting:
            try:
                self._unit = extended(self._unit, requests)
            except RuneError as error:
                self.failures.append(Finding.of(error, source, at))
                self.unread_files += [file for request in requests for file in _files_near(source, request)]
        return self._unit


def _without_computed_libraries(given: Value) -> Value:
    """They do not change what a header declares."""
    if type(given) is not Object or is_literal(peek(given, "link")):
        return given
    return make_object(*[part for key in keys_of(given) if key != "link" for part in (key, peek(given, key))])


def _files_near(source: Source, request: Include) -> list[str]:
    """A header that could not be read has not told which others it needs."""
    path = request.path or os.path.join(source.folder, request.name)
    folder = os.path.dirname(path)
    return [path, *glob.glob(os.path.join(glob.escape(folder), "*.h")), folder]
