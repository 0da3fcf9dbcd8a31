"""C's arrays and structs as Python's buffers over the same memory."""

from __future__ import annotations

import struct
from functools import lru_cache
from itertools import accumulate
from operator import mul
from typing import NamedTuple

from rune._native import Box, kind_of, peek, poke, span_of
from rune.ffi.header.model import POINTER_SIZE, Array, Complex, CType, Float, Integer, Pointer, Record, Vector
from rune.ffi.marshal.c_kind import Misfit, address_of, described
from rune.ffi.marshal.copy_out import extent
from rune.ffi.memory.bounds import room
from rune.ffi.memory.ownership import owned_behind

_INTEGERS = {1: "b", 2: "h", 4: "i", 8: "l"}
_FLOATS = {"binary16": "e", "float": "f", "double": "d", "long double": "g"}


class _View:
    """While it lives, it is among the "views" of each value that the memory depends on, which cannot be released."""

    def __init__(self, box: Box) -> None:
        self._among: list[set[int]] = []
        for holder in (box, owned_behind(box)):
            while holder is not None:
                if peek(holder, "views") is None:
                    poke(holder, "views", set())
                self._among.append(peek(holder, "views"))
                self._among[-1].add(id(self))
                holder = peek(holder, "owner")

    def __del__(self) -> None:
        for views in self._among:
            views.discard(id(self))


class Export(NamedTuple):
    """What native/api/exports.c fills a view from."""

    view: _View
    address: int
    size: int
    item_size: int
    is_read_only: bool
    format: str
    shape_and_strides: bytes


def export(box: Box) -> Export:
    kind = kind_of(box)
    if getattr(kind, "name", "") not in ("array", "struct"):
        advice = '; C.cast to an array type, such as "int[4]", gives it a count' * (kind.name == "pointer")
        raise Misfit(f"{described(box)} is no buffer{advice}")
    address, span, size = address_of(box), span_of(box), extent(box)
    if size is None or size < 0 or (kind.name == "array" and span.count < 0):
        raise Misfit(f"{described(box)} is no buffer, since its size is not known")
    if span.low and size > (room(span) or 0):
        raise Misfit(f"{described(box)} is larger than the {room(span)} bytes that it is in")
    if kind.name == "array":
        layout = _layout(kind.target.type, (span.count,))
    else:
        layout = size, _record_format(kind.type, size, max(span.count, 0)), b""
    return Export(_View(box), address, size, layout[0], kind.is_const or span.frozen, *layout[1:])


@lru_cache(maxsize=256)
def _layout(type: CType, counts: tuple[int, ...]) -> tuple[int, str, bytes]:
    format, item_size, inner = _items(type)
    shape = [*counts, *inner]
    strides = [*accumulate([item_size, *reversed(shape[1:])], mul)][::-1]
    return item_size, format, struct.pack(f"{2 * len(shape)}n", *shape, *strides)


def _items(type: CType) -> tuple[str, int, tuple[int, ...]]:
    """The format and size of what the type is made of, and the shape that those make. Bytes, if it has no format."""
    size = type.size or 0
    if isinstance(type, Array | Vector):
        format, item_size, inner = _items(type.item)
        return format, item_size, (type.length or 0, *inner)
    own = _record_format(type, size, 0) if isinstance(type, Record) else _scalar_format(type)
    return (own, size, ()) if own else ("B", 1, (size,))


def _scalar_format(type: CType) -> str | None:
    if isinstance(type, Pointer):  # NumPy does not know "P".
        return _INTEGERS[POINTER_SIZE].upper()
    if isinstance(type, Integer) and type.size in _INTEGERS:
        return "?" if type.is_bool else _INTEGERS[type.size] if type.signed else _INTEGERS[type.size].upper()
    if isinstance(type, Complex) and (part := _scalar_format(type.part)) in ("f", "d", "g"):
        return f"Z{part}"
    return _FLOATS.get(type.format) if isinstance(type, Float) else None


@lru_cache(maxsize=256)
def _record_format(record: Record, size: int, flexible_count: int) -> str:
    """Fields cannot overlap or share a byte, so a union has its first member, and bit-fields count as padding."""
    parts: list[str] = []
    end = 0
    for field in record.positional:
        type = field.type
        if isinstance(type, Array) and not type.length:
            type = Array(type.item, flexible_count)
        if field.bit_width is None and type.size and field.offset + type.size <= size:
            parts += _padding(field.offset - end), f"{_field_format(type)}:{field.name}:"
            end = field.offset + type.size
    return f"T{{{''.join(parts)}{_padding(size - end)}}}"


def _padding(size: int) -> str:
    return f"{size}x" if size else ""


def _field_format(type: CType) -> str:
    format, _, shape = _items(type)
    item = type
    while isinstance(item, Array):
        item = item.item
    if shape and isinstance(item, Integer) and item.is_plain_char:
        format, shape = f"{shape[-1]}s", shape[:-1]
    # `^` is for C's sizes, with no padding but what is written.
    return f"({','.join(map(str, shape))})^{format}" if shape else f"^{format}"
