"""Owned values, whose release function is called once: when nothing reaches them, or earlier on request."""

from __future__ import annotations

from rune._native import discard, entry1, keys_of, peek, poke, set_release, span_of
from rune.errors import RuneError
from rune.ffi.memory.bounds import whole_of
from rune.runtime.calls import builtin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune._native import Box
    from rune.runtime.values import Value


def own(box: Box, release: Value, releaser: int, needed: Value) -> None:
    """`releaser` is the address of `release` if that is a C function, and otherwise 0."""
    span_of(box).releaser, span_of(box).owned = releaser, True
    poke(box, "release", release)
    if needed is not None:
        poke(box, "needs", needed)
    set_release(box, _RELEASE)


def require_unviewed(owned: Box) -> None:
    """Before anything releases it on request. "views" holds Python's buffers over its memory."""
    if peek(owned, "views"):
        raise RuneError("cannot release this memory while a memoryview or a NumPy array shares it; drop those first")


def release_now(owned: Box) -> None:
    require_unviewed(owned)
    if set_release(owned, None) is not None:
        _run_release(owned)


def count_as_released(owned: Box) -> None:
    """For when C has done what the release function would."""
    set_release(owned, None)
    _mark_released(owned)


def owned_around(box: Box) -> Box | None:
    """The owned value that this is, or is a view of."""
    while not span_of(box).owned and (owner := peek(box, "owner")) is not None:
        box = owner
    return box if span_of(box).owned else None


def owned_behind(pointer: Box) -> Box | None:
    """The owned value that a pointer is a view of, or was reached from."""
    origin: Box | None = peek(whole_of(pointer), "origin")
    return owned_around(pointer) or origin


def _mark_released(owned: Box) -> None:
    """From now on it cannot be used, and it keeps nothing alive but the memory that it is a view of."""
    span_of(owned).released, span_of(owned).releaser = True, 0
    for key in keys_of(owned):
        if key != "owner":
            discard(owned, key)


def _run_release(owned: Box) -> None:
    span_of(owned).releaser = 0
    try:
        entry1(peek(owned, "release"))(owned)
    finally:
        _mark_released(owned)


_RELEASE = builtin("release", _run_release, "p")
