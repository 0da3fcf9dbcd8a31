"""Parameters that are written as arrays, and so say more than a pointer does."""

from __future__ import annotations

from rune._native import List, copy_value, count_of, span_of
from rune.errors import RuneError, counted
from rune.ffi.header.model import Array, Pointer
from rune.ffi.marshal.addressable import c_kind_of
from rune.ffi.marshal.c_kind import Misfit
from rune.ffi.marshal.pointers import PointerKind
from rune.ffi.marshal.rows import is_flat_matrix, row_kind
from rune.ffi.memory.bounds import is_zero, room

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune._native import Box
    from rune.ffi.marshal.c_kind import CKind, Resolve
    from rune.runtime.values import Value


class ArrayParameterKind(PointerKind):
    """Each value is judged by its size. The plain kind converts it, so the native caller makes no temporary for one."""

    def __init__(self, type: Pointer, resolve: Resolve) -> None:
        super().__init__(type, resolve)
        self.takes_text = self.holds_bytes = False
        self._plain = PointerKind(Pointer(type.target), resolve)
        item = self.target.with_const(False)
        self._variable: CKind = resolve(Array(item.type, type.least)) if type.is_array_typedef else item

    @property
    def variable(self) -> CKind:
        return self._variable

    def pointee(self, value: Value) -> Box | None:
        self.accepts(value)  # The native caller takes the next one of this kind, if it is long enough.
        box = self._kind_for(value).pointee(value)
        space, size = None if box is None else room(span_of(box)), self.target.size
        if box is None or space is None or size <= 0:
            return box
        count = self._count_of(value) if type(value) is List and c_kind_of(box).name == "array" else space // size
        if count >= self.type.least:
            return box
        if not self.type.is_required and box is not value and c_kind_of(box).name != "struct":
            padded: Box = self.target.array.allocated(self.type.least + 1)
            copy_value(self.target, count, box, span_of(padded).address, padded)
            return padded
        if not self.type.is_required and self.target.is_const and self.accepts(value):
            return box
        raise Misfit(f"is declared as an array of {counted(self.type.least, 'item')}, and got only {count}")

    def copy_back(self, temporary: Box, container: Value, held: list[Value]) -> None:
        self._kind_for(container).copy_back(temporary, container, held)
        span, count = span_of(temporary), self._count_of(container)
        is_padded = c_kind_of(temporary).name == "array" and self.target.size > 0 and count < self.type.least
        if is_padded and not is_zero(span.address + count * self.target.size, span.high):
            raise RuneError(
                f"C wrote past the end of a list of {counted(count, 'item')}; "
                f"its parameter is declared as an array of {self.type.least}"
            )

    def _count_of(self, items: Value) -> int:
        if not is_flat_matrix(self.target, items):
            return count_of(items)
        return count_of(items) * row_kind(self.target, items).size // self.target.size

    def _kind_for(self, value: Value) -> PointerKind:
        """Rows whose length is another parameter take that of the lists that are given for them."""
        row = self.type.target
        if type(value) is not List or not isinstance(row, Array) or row.length is not None:
            return self._plain
        return row_kind(self.resolve(row.item), value).pointer
