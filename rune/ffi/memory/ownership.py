"""Owned values, whose release function is called once: when nothing reaches them, or earlier on request."""

from __future__ import annotations

from rune._native import (
    count_as_released,
    peek,
    poke,
    run_release,
    set_release,
    span_of,
    take_ownership,
    view,
)
from rune.errors import RuneError
from rune.ffi.memory.bounds import whole_of
from rune.runtime.calls import builtin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune._native import Box, Layout
    from rune.runtime.values import Value


#: The destructor of every owned value.
RELEASE = builtin("release", run_release, "p")


def own(box: Box, release: Value, releaser: int, needed: Value) -> None:
    """`releaser` is the address of `release` if that is a C function, and otherwise 0."""
    if peek(box, "inherited"):
        poke(box, "inherited", False)
    take_ownership(box, release, releaser, needed, RELEASE)


def may_be_owned(box: Box) -> bool:
    """What has taken over from an owned block is owned already, but a script need not know that."""
    return not span_of(box).owned or bool(peek(box, "inherited"))


def hand_over(owned: Box, kind: Layout, address: int) -> Box | None:
    """After C has reallocated an owned block: the owned pointer that takes its place."""
    heir = owned if address == span_of(owned).address else view(kind, address, None) if address else None
    if heir is not owned:
        if heir is not None:
            own(heir, peek(owned, "release"), span_of(owned).releaser, peek(owned, "needs"))
        count_as_released(owned)
    if heir is not None:
        poke(heir, "inherited", True)
    return heir


def require_unviewed(owned: Box) -> None:
    """Before anything releases it on request. "views" holds Python's buffers over its memory."""
    if peek(owned, "views"):
        raise RuneError("cannot release this memory while a memoryview or a NumPy array shares it; drop those first")


def release_now(owned: Box) -> None:
    require_unviewed(owned)
    if set_release(owned, None) is not None:
        run_release(owned)


def owned_around(box: Box) -> Box | None:
    """The owned value that this is, or is a view of."""
    while not span_of(box).owned and (owner := peek(box, "owner")) is not None:
        box = owner
    return box if span_of(box).owned else None


def owned_behind(pointer: Box) -> Box | None:
    """The owned value that a pointer is a view of, or was reached from."""
    origin: Box | None = peek(whole_of(pointer), "origin")
    return owned_around(pointer) or origin
