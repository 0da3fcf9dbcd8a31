"""Strings as C gets them. C may leave a pointer into one, so its memory lasts for as long as the caller holds it."""

from __future__ import annotations

import os as _os
import sys as _sys
from typing import Any

from rune.ffi.bindings.runtime.c_types import _array_of
from rune.ffi.bindings.runtime.tables import _plain

_ENCODINGS = {1: ("utf-8", "surrogateescape"), 2: ("utf-16-le", "surrogatepass"), 4: ("utf-32-le", "surrogatepass")}
# C gets a fresh copy where it may write. Of one string's copies, this many are kept, or one if it is large.
_MOST_COPIES, _LARGE_STRING = 64, 65536
_ENTRY_BYTES = 256  # About what it takes to keep track of a string.


class _Strings:
    """A str has no weak references, so its reference count tells when nothing else holds it."""

    def __init__(self) -> None:
        self._kept: dict[int, tuple[Any, dict[int, bytes], list[Any]]] = {}
        self._allowance = _LARGE_STRING  # How many more bytes may come before the next sweep.
        self._unheld = self._references((object(),))

    @staticmethod
    def _references(entry: tuple[Any, ...]) -> int:
        return _sys.getrefcount(entry[0])

    def _entry(self, string: Any, size: int) -> tuple[Any, dict[int, bytes], list[Any]]:
        self._allowance -= size + _ENTRY_BYTES
        if self._allowance < 0:
            for key, entry in self._kept.copy().items():
                if self._references(entry) <= self._unheld:
                    self._kept.pop(key, None)
            self._allowance = _LARGE_STRING + _ENTRY_BYTES * len(self._kept) - size
        return self._kept.setdefault(id(string), (string, {}, []))

    def constant(self, string: str, unit: int = 1) -> bytes:
        """The same bytes each time, in code units of that size."""
        entry = self._kept.get(id(string))
        if entry is not None and unit in entry[1]:
            return entry[1][unit]
        data = _encoded(string, unit) + bytes(unit - 1)  # A bytes has one zero more.
        return self._entry(string, len(data))[1].setdefault(unit, data)

    def copy(self, string: Any, item: Any, least: int = 0) -> Any:
        """A new array with the str, bytes or path, and with room for `least` items."""
        unit = _plain.sizeof(item)
        data = _encoded(string, unit)
        array = _plain.new(_array_of(item), max(len(data) // unit + 1, least))
        _plain.memmove(array, data, len(data))
        copies = self._entry(string, len(data))[2]
        copies.append(array)
        del copies[: -1 if len(data) > _LARGE_STRING else -_MOST_COPIES]
        return array


def _encoded(string: Any, unit: int) -> bytes:
    string = string if isinstance(string, (str, bytes)) else _os.fsdecode(string)
    return string if isinstance(string, bytes) else str.encode(string, *_ENCODINGS[unit])


def _string(pointer: Any) -> str | None:
    return _plain.string(pointer).decode("utf-8", "surrogateescape") if pointer else None


_strings = _Strings()
_literals: dict[tuple[Any, int], Any] = {}


def _literal(string: str | bytes, item: Any) -> Any:
    """A string literal of C's, which lasts until exit."""
    unit = _plain.sizeof(item)
    if (string, unit) not in _literals:
        _literals.setdefault((string, unit), bytearray(_encoded(string, unit) + bytes(unit)))
    return _plain.from_buffer(_array_of(item), _literals[string, unit])
