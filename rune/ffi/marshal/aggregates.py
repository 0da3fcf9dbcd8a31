"""What structs and arrays share: their values are memory, which is filled, copied and passed whole."""

from __future__ import annotations

from rune._native import data_of, kind_of, make_box, span_of, uncounted, view
from rune.ffi.marshal.addressable import AddressableKind, c_kind_of
from rune.ffi.marshal.c_kind import ABSENT, address_of
from rune.runtime.values import Kind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from rune._native import Box
    from rune.ffi.header.model import CType
    from rune.runtime.values import Value


class InitialiserKind(Kind):
    """A macro that expands to `{ ... }`. Its data is its name, and a function that fills a type at an address."""

    name = "initialiser"

    def show(self, box: Box) -> str:
        return f"<initialiser {data_of(box)[0]}>"


INITIALISER = InitialiserKind()


def initialiser_value(name: str, fill: Callable[[CType, int, Box | None], None]) -> Box:
    return uncounted(make_box(INITIALISER, (name, fill)))


class AggregateKind(AddressableKind):
    def write(self, address: int, value: Value, holder: Box | None) -> None:
        if kind_of(value) is INITIALISER:
            data_of(value)[1](self.type, address, holder)
        else:
            self.fill(address, value, holder)

    def fill(self, address: int, value: Value, holder: Box | None) -> None:
        raise NotImplementedError

    def taken_from(self, box: Box) -> Value:
        return box

    def text(self, address: int, holder: Box) -> str:
        return self.shown(view(self, address, holder))

    def copied_back(self, address: int, holder: Box, old: Value) -> Value:
        if isinstance(kind_of(old), AggregateKind):
            if not self.is_const and not c_kind_of(old).is_const and not span_of(old).frozen:
                self.copy_into(address_of(old), old, view(self, address, holder))
            return old
        if old is not ABSENT and self.update(address, holder, old):
            return old
        return super().copied_back(address, holder, old)

    def copy_into(self, address: int, holder: Box, source: Box) -> None:
        """Overwrite the value that a box of this kind was filled from."""
        raise NotImplementedError

    def update(self, address: int, holder: Box, container: Value) -> bool:
        """Copy back into the list or object that it was filled from. False if that was something else."""
        raise NotImplementedError
