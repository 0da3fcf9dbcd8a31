"""Handles, which carry any value through a `void *`."""

from __future__ import annotations

from rune._native import box_of_token, kind_of, make_box, make_token, poke, uncounted
from rune.ffi.memory.bounds import mark_at
from rune.runtime.values import Kind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune._native import Box, Layout
    from rune.runtime.values import Value

# A handle leads to no memory. Its address is a token, spaced as malloc's are, in a range where Linux maps nothing.
FIRST_HANDLE = 0x2000_0000_0000
HANDLE_SPACING = 16
_CARRIER = Kind()


def new_handle(pointer_kind: Layout, value: Value) -> Box:
    carrier = uncounted(make_box(_CARRIER, None))
    poke(carrier, "carried", value)
    pointer = mark_at(pointer_kind, FIRST_HANDLE + HANDLE_SPACING * make_token(carrier))
    poke(pointer, "carrier", carrier)
    return pointer


def carrier_at(address: int) -> Box | None:
    """What links to the handle's value, under "carried". None if it is no handle, or one that nothing reaches."""
    token, misalignment = divmod(address - FIRST_HANDLE, HANDLE_SPACING)
    carrier = None if misalignment else box_of_token(token)
    return carrier if kind_of(carrier) is _CARRIER else None
