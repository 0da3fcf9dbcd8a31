"""Lists of rows, for a matrix whose row length the type does not give."""

from __future__ import annotations

from rune._native import List, count_of
from rune.ffi.header.model import Array, Float, Integer
from rune.ffi.marshal.c_kind import needs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.ffi.marshal.c_kind import CKind
    from rune.runtime.values import Value

_row_kinds: dict[tuple[CKind, int], CKind] = {}


def is_flat_matrix(item: CKind, value: Value) -> bool:
    """Whether the value is a list of rows where C wants their numbers one after the other."""
    has_rows = type(value) is List and count_of(value) > 0 and type(value[0]) is List
    return has_rows and isinstance(item.type, Integer | Float)


def row_kind(item: CKind, rows: List) -> CKind:
    """That of an array that holds one of the rows, each of which may have rows of its own."""
    lengths = {count_of(row) if type(row) is List else -1 for row in rows} or {0}
    if len(lengths) > 1 or -1 in lengths or item.size < 0:
        raise needs("a list of lists that are all as long, or an array", rows)
    if count_of(rows) and is_flat_matrix(item, rows[0]):
        item, *others = {row_kind(item, row) for row in rows}
        if others:
            raise needs("a list of lists that all have one shape, or an array", rows)
    key = item, lengths.pop()
    if key not in _row_kinds:
        _row_kinds[key] = item.resolve(Array(item.type, key[1]))
    return _row_kinds[key]
