"""Where a C value's memory begins and ends."""

from __future__ import annotations

from rune._native import memory_at, peek, span_of, view
from rune.ffi.header.model import POINTER_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune._native import Box, Layout, Span

ADDRESS_MASK = (1 << 8 * POINTER_SIZE) - 1


def room(span: Span) -> int | None:
    """How many bytes can be reached from the span's address; None if only C knows."""
    if not span.low:
        return None
    return span.high - span.address if span.low <= span.address <= span.high else 0


def mark_at(kind: Layout, address: int) -> Box:
    """A pointer that Rune made but that leads to no memory: it is kept where it is stored, and cannot be read."""
    box = view(kind, address, None)
    span_of(box).low = span_of(box).high = address
    return box


def pointer_in(place: int) -> int:
    return memory_at(place, POINTER_SIZE).cast("P")[0]


def is_zero(start: int, end: int) -> bool:
    return bytes(memory_at(start, end - start)) == bytes(end - start)


def whole_of(box: Box) -> Box:
    """The value that this is a view of, or itself."""
    while (owner := peek(box, "owner")) is not None:
        box = owner
    return box


def is_runes(box: Box) -> bool:
    """Whether its memory is Rune's or Python's, and so not C's to free."""
    return bool(span_of(box).low) and not span_of(box).is_c_block
