"""Bounds, and the links by which memory keeps alive what its pointers lead to."""

from __future__ import annotations

from rune._native import Object, data_of, discard, keeper_of, memory_at, peek, poke, view, view_among
from rune.ffi.header.model import POINTER_SIZE, VOID

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune._native import Box, Span
    from rune.ffi.values.kinds import CKind
    from rune.runtime.values import Value

ADDRESS_MASK = (1 << 8 * POINTER_SIZE) - 1
_ADOPTED = "adopted"


def room(span: Span) -> int | None:
    """How many bytes can be reached from the span's address; None if only C knows."""
    if not span.low:
        return None
    return span.high - span.address if span.low <= span.address <= span.high else 0


def mark_at(kind: CKind, address: int) -> Box:
    """A pointer that Rune made but that leads to no memory: it is kept where it is stored, and cannot be read."""
    box = view(kind, address, None)
    data_of(box).low = data_of(box).high = address
    return box


def pointer_in(place: int) -> int:
    return int.from_bytes(memory_at(place, POINTER_SIZE), "little")


def store_pointer(place: int, target: Box | None, holder: Box | None) -> None:
    address = 0 if target is None else data_of(target).address
    memory_at(place, POINTER_SIZE)[:] = address.to_bytes(POINTER_SIZE, "little")
    _keep(keeper_of(holder), place, target)


def _keep(keeper: Box | Object, place: int, target: Box | None) -> None:
    if target is not None and (type(keeper) is not Object or _is_mortal(data_of(target))):
        poke(keeper, place, target)
    else:
        discard(keeper, place)


def _is_mortal(span: Span | None) -> bool:
    while span is not None and not (span.low or span.owned):
        span = span.parent
    return span is not None


def kept_at(place: int, holder: Box) -> Box | None:
    kept: Box | None = peek(keeper_of(holder), place)
    return kept


def copy_value(kind: CKind, count: int, source: Box, address: int, holder: Box | None) -> None:
    """Copy `count` values of the kind. The copies keep alive what the originals do."""
    start, size = data_of(source).address, count * kind.size
    offsets = [item * kind.size + at for at in kind.pointer_offsets for item in range(count)]
    targets = [kept_at(start + offset, source) for offset in offsets]
    memory_at(address, size)[:] = memory_at(start, size)
    keeper = keeper_of(holder)
    for offset, target in zip(offsets, targets, strict=True):
        _keep(keeper, address + offset, target)


def adopt(kind: CKind, count: int, box: Box, held: list[Value]) -> None:
    """Make the pointers that C left in `count` values keep alive whichever of `held` they lead into."""
    start, keeper = data_of(box).address, keeper_of(box)
    for offset in kind.pointer_offsets:
        for place in range(start + offset, start + count * kind.size, kind.size):
            address, kept = pointer_in(place), peek(keeper, place)
            if kept is not None and data_of(kept).address == address:
                continue
            target = view_among(kind.resolve(VOID).pointer, address, held)
            if target is not None and data_of(target).low not in (0, data_of(box).low):
                poke(target, _ADOPTED, True)
                poke(keeper, place, target)


def is_unchanged(place: int, holder: Box) -> bool:
    """Whether the pointer at the place is still the one that Rune stored there."""
    kept = kept_at(place, holder)
    return kept is not None and not peek(kept, _ADOPTED) and data_of(kept).address == pointer_in(place)
