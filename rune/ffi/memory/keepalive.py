"""The links by which memory keeps alive what its pointers lead to."""

from __future__ import annotations

from rune._native import (
    keep_at,
    kept_at,
    keys_of,
    kind_of,
    memory_at,
    peek,
    poke,
    span_of,
    target_at,
    view,
    view_among,
)
from rune.ffi.header.model import POINTER_SIZE
from rune.ffi.memory.bounds import pointer_in, whole_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune._native import Box, Layout, Span
    from rune.runtime.values import Value

# The search for what a pointer of C's leads into goes no deeper once it has this many blocks to choose from.
MOST_SEARCHED = 256
# The mark on what is kept for a pointer that C stored, rather than Rune.
_ADOPTED = "adopted"


def copy_value(kind: Layout, count: int, source: Box, address: int, holder: Box | None) -> None:
    """Copy `count` values of the kind. The copies keep alive what the originals do."""
    start, size = span_of(source).address, count * kind.size
    offsets = [item * kind.size + at for at in kind.pointer_offsets for item in range(count)]
    targets = [target_at(start + offset, source) for offset in offsets]
    for offset in offsets:  # What is about to lose its link may have moved elsewhere.
        target_at(address + offset, holder)
    memory_at(address, size)[:] = memory_at(start, size)
    for offset, target in zip(offsets, targets, strict=True):
        keep_at(address + offset, target, holder)


def adopt(kind: Layout, count: int, box: Box, held: list[Value]) -> None:
    """Make the pointers that C left in `count` values keep alive what they lead into: one of `held`, or what
    the pointers in one of those keep alive."""
    start = span_of(box).address
    reachable: list[Value] = []
    for offset in kind.pointer_offsets:
        for place in range(start + offset, start + count * kind.size, kind.size):
            address, kept = pointer_in(place), kept_at(place, box)
            if not address or (kept is not None and span_of(kept).address == address):
                continue
            reachable = reachable or _with_what_they_keep(held, box)
            target = view_among(kind.void_pointer, address, reachable)
            if target is not None and span_of(target).low not in (0, span_of(box).low):
                keep_for_c(place, target, box)


def _with_what_they_keep(values: list[Value], own: Box) -> list[Value]:
    """What `own` keeps is left out: pointers that C only moved within it are for `follow_pointers`."""
    found, seen = list(values), {span_of(own).low}
    for value in found:
        if getattr(kind_of(value), "name", "") in ("struct", "pointer", "array") and len(found) < MOST_SEARCHED:
            span = span_of(value)
            if span.low and span.low not in seen and not span.frozen:
                seen.add(span.low)
                found += _kept_in(value)
    return found


def _kept_in(box: Box) -> list[Value]:
    box = whole_of(box)
    return [peek(box, place) for place in keys_of(box) if type(place) is int]


def follow_pointers(box: Box) -> None:
    """Move the links of a block to where its pointers are now. What none leads to any more is let go."""
    span, moved = span_of(box), {}
    for place in keys_of(box):
        kept = peek(box, place) if type(place) is int else None
        if kept is not None and not _leads_into(span_of(kept), pointer_in(place)):
            moved[span_of(kept).address] = kept
            keep_at(place, None, box)
    words = memory_at(span.low, (span.high - span.low) // POINTER_SIZE * POINTER_SIZE).cast("P")
    for index, address in enumerate(words):
        if address in moved:
            keep_for_c(span.low + index * POINTER_SIZE, view(kind_of(moved[address]), address, moved[address]), box)


def _leads_into(span: Span, address: int) -> bool:
    return address == span.address or (span.low > 0 and span.low <= address <= span.high)


def keep_for_c(place: int, target: Box, holder: Box) -> None:
    poke(target, _ADOPTED, True)
    keep_at(place, target, holder)


def is_unchanged(place: int, holder: Box) -> bool:
    """Whether the pointer at the place is still the one that Rune stored there."""
    kept = kept_at(place, holder)
    return kept is not None and not peek(kept, _ADOPTED) and span_of(kept).address == pointer_in(place)
