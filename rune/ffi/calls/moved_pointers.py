"""Keeps memory alive for the pointers that a call moves: those that a macro stores, and those that start from `&x`."""

from __future__ import annotations

from rune._native import Out, kept_at, kind_of, owned_size, poke, span_of, view, view_among
from rune.ffi.header.model import is_char
from rune.ffi.marshal.addressable import AddressableKind, c_kind_of
from rune.ffi.marshal.pointers import PointerKind
from rune.ffi.memory.bounds import pointer_in, room, whole_of
from rune.ffi.memory.keepalive import MOST_SEARCHED, keep_for_c
from rune.ffi.memory.ownership import owned_behind
from rune.ffi.shims.usage import Usage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from rune._native import Box
    from rune.ffi.marshal.c_kind import CKind
    from rune.runtime.values import Value


def may_link(kinds: Sequence[CKind], usage: Usage) -> bool:
    """Whether a macro with arguments of these kinds can leave a pointer to Rune's memory in one of them."""
    items = {index: _item_of(kind) for index, kind in enumerate(kinds) if isinstance(kind, AddressableKind)}
    has_source = len(items) > 1 or any(Usage.SOURCE in usage.traits[index] for index in items)
    return has_source and any(item.size > 0 and item.pointer_offsets for item in items.values())


def _item_of(kind: CKind) -> CKind:
    return kind if kind.name == "struct" else kind.target


class Links:
    """The pointers in a macro's arguments, and in their neighbours, which inserting into a list also changes.

    What they keep before the call is added to `held`, so it lasts until each has found its new holder.
    """

    def __init__(self, held: list[Value]) -> None:
        self._held = held
        self._places = _places_in(held)
        self._places = _places_in(map(whole_of, self._kept())) | self._places
        held += self._kept()

    def _kept(self) -> list[Box]:
        return [kept for place, box in self._places.items() if (kept := kept_at(place, box)) is not None]

    def renew(self) -> None:
        for place, box in self._places.items():
            if not span_of(box).usable:
                continue
            address, kept = pointer_in(place), kept_at(place, box)
            if address and (kept is None or span_of(kept).address != address):
                target = self._leading_to(address, box)
                if target is not None:
                    keep_for_c(place, target, box)

    def _leading_to(self, address: int, holder: Box) -> Box | None:
        pointer = c_kind_of(holder).void_pointer
        target = view_among(pointer, address, self._held)
        if target is not None and span_of(target).low:
            return None if span_of(target).low == span_of(holder).low else target
        places = (value for value in self._held if isinstance(kind_of(value), AddressableKind))
        return next((view(pointer, address, box) for box in places if span_of(box).address == address), None)


def _places_in(values: Iterable[Value]) -> dict[int, Box]:
    """Only Rune's memory is looked at, since the macro may free any of C's."""
    places: dict[int, Box] = {}
    for value in values:
        kind = kind_of(value)
        if not isinstance(kind, AddressableKind) or (item := _item_of(kind)).size <= 0 or not item.pointer_offsets:
            continue
        span = span_of(value)
        if span.usable and not span.frozen:
            count = min((room(span) or 0) // item.size, span.count if kind.name == "array" else 1, MOST_SEARCHED)
            starts = range(span.address, span.address + count * item.size, item.size)
            places.update((start + offset, value) for start in starts for offset in item.pointer_offsets)
    return places


class OwnedStart:
    """The owned memory of C's that the variable of an `&x` points into before a call."""

    def __init__(self, out: Out, owned: Box) -> None:
        self._out, self._owned = out, owned
        self._start, self._is_text = span_of(out.value).address, is_char(c_kind_of(out.value).target.type)
        self._block = range(span_of(owned).address, span_of(owned).address + max(owned_size(owned), 1))

    def keep_for(self, result: Value, values: Sequence[Value]) -> None:
        """Make the result and the variables keep it alive, where they are known to lead into it."""
        self._keep_for(result, False)
        # A function that hands out the text at a cursor, as strsep does, has moved the cursor along that text.
        gave_start = isinstance(kind_of(result), PointerKind) and span_of(result).address == self._start
        for out in (value for value in values if type(value) is Out):
            is_cursor = out is self._out and gave_start and self._is_text and len(self._block) == 1
            if out.place is None:
                self._keep_for(out.value, is_cursor)
            elif (kind := c_kind_of(out.place).target).name == "pointer" and room(span_of(out.place)):
                place = span_of(out.place).address
                if self._has(pointer_in(place), is_cursor):
                    keep_for_c(place, view(kind, pointer_in(place), self._owned), out.place)

    def _has(self, address: int, is_cursor: bool) -> bool:
        return address in self._block or address == self._start or (is_cursor and address > self._start)

    def _keep_for(self, value: Value, is_cursor: bool) -> None:
        is_loose = isinstance(kind_of(value), PointerKind) and not span_of(value).low and owned_behind(value) is None
        if is_loose and self._has(span_of(value).address, is_cursor):
            poke(value, "origin", self._owned)


def owned_starts(values: Sequence[Value]) -> list[OwnedStart]:
    outs = [value for value in values if type(value) is Out and isinstance(kind_of(value.value), PointerKind)]
    unbounded = [(out, owned_behind(out.value)) for out in outs if not span_of(out.value).low]
    return [OwnedStart(out, owned) for out, owned in unbounded if owned is not None and span_of(owned).usable]
