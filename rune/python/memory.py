"""What `copy` and `with` do to a C value."""

from __future__ import annotations

from rune._native import Box, allocate, copy_value, kind_of, memory_at, span_of
from rune.ffi.marshal.addressable import AddressableKind, c_kind_of
from rune.ffi.marshal.c_kind import address_of, needs
from rune.ffi.marshal.copy_out import bytes_in
from rune.ffi.memory import ownership


def copy_of(box: Box) -> Box:
    """A struct or an array in new memory, with all of its flexible member."""
    kind, data, count = c_kind_of(box).with_const(False), bytes_in(box), span_of(box).count
    copy = allocate(kind, len(data), max(count, 0))
    address = span_of(copy).address
    memory_at(address, len(data))[:] = data
    copy_value(*((kind.target, count) if kind.name == "array" else (kind, 1)), box, address, copy)
    return copy


def require_owned(box: Box) -> None:
    if not isinstance(kind_of(box), AddressableKind) or not span_of(box).owned:
        raise needs("what C.own gave", box, "nothing says how to release this one").at("'with'")
    address_of(box)


def release_if_held(box: Box) -> None:
    if span_of(box).usable:
        ownership.release_now(box)
