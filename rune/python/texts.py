"""Instances of subclasses of `str` and `bytes`, such as a StrEnum's, as the plain values that Rune works on.

C may keep a string for as long as the program holds it, so each plain copy lasts as long as its original.
"""

from __future__ import annotations

import sys

from rune.runtime.values import as_bytes

# What an entry counts for beside its text, and how much may gather before the first look for those that are dead.
_ENTRY_BYTES, _LEAST_BYTES = 200, 64 * 1024


class _PlainCopies:
    """Many such classes allow no weak references, so an original is dead once only its entry refers to it."""

    def __init__(self) -> None:
        self._entries: dict[int, tuple[str | bytes, str | bytes]] = {}
        self._room = _LEAST_BYTES

    def of(self, text: str | bytes) -> str | bytes:
        if (entry := self._entries.get(id(text))) is None:
            plain = str.__str__(text) if isinstance(text, str) else as_bytes(bytes(memoryview(text)))
            entry = self._entries.setdefault(id(text), (text, plain))
            self._room -= _weight(plain)
            if self._room < 0:
                self._sweep()
        return entry[1]

    def _sweep(self) -> None:
        self._room = _LEAST_BYTES
        for key, entry in list(self._entries.items()):
            if sys.getrefcount(entry[0]) > 2:  # The entry's reference, and that of the argument.
                self._room += _weight(entry[1])
            else:
                self._entries.pop(key, None)


def _weight(plain: str | bytes) -> int:
    return len(plain) + _ENTRY_BYTES


plain_text = _PlainCopies().of
