"""The headers that scripts include by literal names. They are read, and no library is looked for."""

from __future__ import annotations

import glob
import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from rune._native import List, Object, keys_of, make_object, peek
from rune.base.source import Source
from rune.editor.findings import Finding
from rune.editor.literals import is_literal
from rune.errors import RuneError
from rune.ffi.header.unit import Include, Options, Unit, load
from rune.ffi.includes import read_options
from rune.runtime.values import wrong_type
from rune.syntax.items import At

if TYPE_CHECKING:
    from rune.runtime.values import Value

Loader = Callable[[Sequence[Include]], Unit]


class _Inclusion(NamedTuple):
    source: Source
    at: At
    requests: list[Include]


class Headers:
    def __init__(self, options: Options, loader: Loader) -> None:
        self.failures: list[Finding] = []
        self._options, self._load = options, loader
        self._unit = load([])
        self._waiting: list[_Inclusion] = []
        self._unread_files: list[str] = []

    def include(self, source: Source, at: At, given: Value) -> bool:
        """`given` is what the call passes. False if only a run can tell which headers that means."""
        given = _without_computed_libraries(given)
        if not is_literal(given):
            return False
        try:
            self._waiting.append(_Inclusion(source, at, self._requests(source, given)))
        except RuneError as error:
            self.failures.append(Finding(source, at, error.message))
        return True

    def _requests(self, source: Source, given: Value) -> list[Include]:
        if type(given) is Object:
            names = [peek(given, key) for key in keys_of(given) if type(key) is int or key == "header"]
        else:
            names = list(given) if type(given) is List else [given]
        for name in names or [None]:
            if not isinstance(name, str):
                raise wrong_type("'include'", "the name of a header", name)
        options = self._options + (read_options(given) if type(given) is Object else Options())
        return [Include(name, options, [source.folder]) for name in names]

    @property
    def unit(self) -> Unit:
        """Of all that could be read so far. Those that wait are read together, and one by one only to find a fault."""
        waiting, self._waiting = self._waiting, []
        if len(waiting) > 1:
            try:
                self._read([request for inclusion in waiting for request in inclusion.requests])
                return self._unit
            except RuneError:
                pass
        for source, at, requests in waiting:
            try:
                self._read(requests)
            except RuneError as error:
                self.failures.append(Finding(source, at, error.message))
                self._unread_files += [file for request in requests for file in _files_near(source, request)]
        return self._unit

    def _read(self, requests: list[Include]) -> None:
        self._unit = self._load([*self._unit.includes, *requests])

    @property
    def files(self) -> list[str]:
        """Those whose change may change the outcome."""
        return [*self.unit.table.files, *self._unread_files]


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
