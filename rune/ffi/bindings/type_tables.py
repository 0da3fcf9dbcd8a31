"""Writes the model's types as C text that a generated module can turn into cffi's, and collects those that it names."""

from __future__ import annotations

from typing import Any

from rune.ffi.header.literals import sized_integer
from rune.ffi.header.model import (
    BUILTINS,
    VOID,
    Array,
    Complex,
    CType,
    Enum,
    Field,
    Float,
    Integer,
    Pointer,
    Record,
    Signature,
    Vector,
)
from rune.ffi.header.table import Table
from rune.ffi.header.type_text import STANDARD_TYPEDEFS

# cffi's "none", for a bit width or an offset.
UNSET = -1

# A name, the C text of a type, a bit width, and an offset.
Row = tuple[str, str, int, int]


def is_cffi_complex(type: CType) -> bool:
    return isinstance(type, Complex) and isinstance(type.part, Float) and type.part.format in ("float", "double")


class TypeTables:
    def __init__(self, table: Table) -> None:
        self._table = table
        self.typedefs = dict(STANDARD_TYPEDEFS)
        self.function_typedefs: list[str] = []
        self.alignments: dict[str, int] = {}
        self.records: dict[str, tuple[int, int, list[Row]] | None] = {}
        #: The header's typedefs that have been met, in order.
        self.used: dict[str, CType] = {}
        #: Why each of some fields cannot be reached.
        self.lost_fields: dict[str, str] = {}
        self._record_names: dict[Any, str] = {}
        self._waiting: list[tuple[str, Record]] = []

    def text(self, type: CType) -> str:
        text = str(self._translated(type))
        while self._waiting:
            name, record = self._waiting.pop(0)
            self.records[name] = None if record.size is None else (record.size, record.align, self._rows(name, record))
        return text

    def _translated(self, type: CType, holder: Record | None = None) -> CType:
        """A type of the same size that cffi has. One that it lacks becomes an array, and a way of calling, `void`."""
        if isinstance(type, Pointer) and holder is not None and _needs_layout(type, holder, set()):
            return Pointer(VOID)  # As for a callback that takes the very struct that holds it.
        if type.alias in self._table.typedefs:
            self._add_typedef(type)
            return type
        if isinstance(type, Pointer):
            return Pointer(self._translated(type.target))
        if isinstance(type, (Array, Vector)):
            item = type.item
            is_sized = item.size is not None
            return Array(self._translated(item, holder), type.length) if is_sized else VOID
        if isinstance(type, Signature):
            result, *parameters = (self._translated(part) for part in (type.result, *type.parameters))
            return Signature(result, parameters, type.variadic) if type.direct else VOID
        if isinstance(type, Record):
            return type.but(name=self._record_name(type), alias=None)
        return _translated_scalar(type)

    def _add_typedef(self, type: CType) -> None:
        name = type.alias or ""
        if name not in self.used:
            self.used[name] = whole = self._table.type(("typedef", name))
            inner = self._table.type(self._table.typedefs[name])
            self.typedefs[name] = str(self._translated(inner))
            if isinstance(inner, Signature) and inner.direct:
                self.function_typedefs.append(name)
            if whole.size is not None and whole.align != self._cffi_alignment(whole):
                self.alignments[name] = whole.align

    def _cffi_alignment(self, type: CType) -> int:
        if isinstance(type, (Array, Vector)):
            return self._cffi_alignment(type.item)
        if isinstance(type, Record):
            return self._table.type(self._table.bare(type.code)).align
        return type.size or 1 if isinstance(type, Pointer) else _translated_scalar(type).align

    def _record_name(self, record: Record) -> str:
        code = self._table.bare(record.code)
        if code not in self._record_names:
            keyword = "union" if record.is_union else "struct"
            name = f"{keyword} {record.tag or '$' + (record.typedef_name or str(len(self._record_names)))}"
            self._record_names[code] = name
            plain = self._table.type(code)
            assert isinstance(plain, Record)
            self._waiting.append((name, plain))
        return self._record_names[code]

    def _rows(self, name: str, record: Record) -> list[Row]:
        rows: list[Row] = []
        end = 0
        for member in record.members:
            type, start = member.type, 0 if record.is_union else end
            if member.bit_width is None:
                if isinstance(type, Array) and type.length is None and member is not record.members[-1]:
                    type = Array(type.item, 0)
                rows.append((member.name, str(self._translated(type, record)), UNSET, member.offset))
                end = 8 * (member.offset + (type.size or 0))
            elif placed := _bit_field_rows(member, start):
                rows += placed
                end = 8 * member.offset + member.bit_offset + member.bit_width
            else:
                self.lost_fields[f"{name}.{member.name}"] = "cffi cannot reach a bit-field that spans over 8 bytes"
        return rows


def _needs_layout(type: CType, record: Record, seen: set[str]) -> bool:
    """Whether cffi must know the record's layout before it can make the type."""
    if isinstance(type, Pointer):
        return isinstance(type.target, (Signature, Array)) and _needs_layout(type.target, record, seen)
    if isinstance(type, Array):
        return _needs_layout(type.item, record, seen)
    if isinstance(type, Signature):
        return any(_needs_layout(part, record, seen) for part in (type.result, *type.parameters))
    if not isinstance(type, Record) or type.identity in seen:
        return False
    seen.add(type.identity)
    return type.identity == record.identity or any(_needs_layout(each.type, record, seen) for each in type.members)


def _translated_scalar(type: CType) -> CType:
    if isinstance(type, Complex):
        part = _translated_scalar(type.part)
        return Complex(part) if is_cffi_complex(type) and isinstance(part, Float) else Array(part, 2)
    if not type.passable:
        return Array(BUILTINS["unsigned char"], type.size)
    return BUILTINS[type.format if isinstance(type, Float) else type.base.name if isinstance(type, Enum) else type.name]


def _bit_field_rows(field: Field, start: int) -> list[Row]:
    """cffi takes no offset for a bit-field, so padding bits lead up to it from `start`.

    It reads the field's whole type, so that is the narrowest one that covers the bits.
    """
    assert isinstance(field.type, Integer) and field.bit_width is not None
    size = next((size for size in (1, 2, 4, 8) if 8 * size >= field.bit_offset + field.bit_width), None)
    if size is None:
        return []
    type = sized_integer(size, field.type.signed).name
    if field.bit_width == 8 * size:  # It is a whole integer, and cffi's masks overflow at 64 bits.
        return [(field.name, type, UNSET, field.offset)]
    rows, position = [], 8 * field.offset + field.bit_offset
    while start < position:
        width = min(8 - start % 8, position - start)
        rows.append(("", "unsigned char", width, UNSET))
        start += width
    return [*rows, (field.name, type, field.bit_width, UNSET)]
