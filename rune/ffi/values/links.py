"""Keeps memory alive for the pointers that a call moves: those that a macro stores, and those that start from `&x`."""

from __future__ import annotations

from rune._native import Out, data_of, kept_at, kind_of, owned_size, peek, poke, view, view_among
from rune.ffi.header.declarations import Usage
from rune.ffi.header.model import VOID, is_char
from rune.ffi.values.memory import MOST_SEARCHED, keep_for_c, pointer_in, room, whole_of
from rune.ffi.values.places import PlaceKind
from rune.ffi.values.pointers import PointerKind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from rune._native import Box
    from rune.ffi.values.kinds import CKind
    from rune.runtime.values import Value


def may_link(kinds: Sequence[CKind], usage: Usage) -> bool:
    """Whether a macro with arguments of these kinds can leave a pointer to Rune's memory in one of them."""
    items = {index: _item_of(kind) for index, kind in enumerate(kinds) if isinstance(kind, PlaceKind)}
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
            if not data_of(box).usable:
                continue
            address, kept = pointer_in(place), kept_at(place, box)
            if address and (kept is None or data_of(kept).address != address):
                target = self._leading_to(address, box)
                if target is not None:
                    keep_for_c(place, target, box)

    def _leading_to(self, address: int, holder: Box) -> Box | None:
        pointer = kind_of(holder).resolve(VOID).pointer
        target = view_among(pointer, address, self._held)
        if target is not None and data_of(target).low:
            return None if data_of(target).low == data_of(holder).low else target
        places = (value for value in self._held if isinstance(kind_of(value), PlaceKind))
        return next((view(pointer, address, box) for box in places if data_of(box).address == address), None)


def _places_in(values: Iterable[Value]) -> dict[int, Box]:
    """Only Rune's memory is looked at, since the macro may free any of C's."""
    places: dict[int, Box] = {}
    for value in values:
        kind = kind_of(value)
        if not isinstance(kind, PlaceKind) or (item := _item_of(kind)).size <= 0 or not item.pointer_offsets:
            continue
        span = data_of(value)
        if span.usable and not span.frozen:
            count = min((room(span) or 0) // item.size, span.count if kind.name == "array" else 1, MOST_SEARCHED)
            starts = range(span.address, span.address + count * item.size, item.size)
            places.update((start + offset, value) for start in starts for offset in item.pointer_offsets)
    return places


class OwnedStart:
    """The owned memory of C's that the variable of an `&x` points into before a call."""

    def __init__(self, out: Out, owned: Box) -> None:
        self._out, self._owned = out, owned
        self._start, self._is_text = data_of(out.value).address, is_char(kind_of(out.value).type.target)
        self._block = range(data_of(owned).address, data_of(owned).address + max(owned_size(owned), 1))

    def keep_for(self, result: Value, values: Sequence[Value]) -> None:
        """Make the result and the variables keep it alive, where they are known to lead into it."""
        self._keep_for(result, False)
        # A function that hands out the text at a cursor, as strsep does, has moved the cursor along that text.
        gave_start = isinstance(kind_of(result), PointerKind) and data_of(result).address == self._start
        for out in (value for value in values if type(value) is Out):
            is_cursor = out is self._out and gave_start and self._is_text and len(self._block) == 1
            if out.place is None:
                self._keep_for(out.value, is_cursor)
            elif (kind := kind_of(out.place).target).name == "pointer" and room(data_of(out.place)):
                place = data_of(out.place).address
                if self._has(pointer_in(place), is_cursor):
                    keep_for_c(place, view(kind, pointer_in(place), self._owned), out.place)

    def _has(self, address: int, is_cursor: bool) -> bool:
        return address in self._block or address == self._start or (is_cursor and address > self._start)

    def _keep_for(self, value: Value, is_cursor: bool) -> None:
        is_loose = isinstance(kind_of(value), PointerKind) and not data_of(value).low and _owned_behind(value) is None
        if is_loose and self._has(data_of(value).address, is_cursor):
            poke(value, "origin", self._owned)


def owned_starts(values: Sequence[Value]) -> list[OwnedStart]:
    outs = [value for value in values if type(value) is Out and isinstance(kind_of(value.value), PointerKind)]
    unbounded = [(out, _owned_behind(out.value)) for out in outs if not data_of(out.value).low]
    return [OwnedStart(out, owned) for out, owned in unbounded if owned is not None and data_of(owned).usable]


def _owned_behind(pointer: Box) -> Box | None:
    while not data_of(pointer).owned and (owner := peek(pointer, "owner")) is not None:
        pointer = owner
    return pointer if data_of(pointer).owned else peek(pointer, "origin")
