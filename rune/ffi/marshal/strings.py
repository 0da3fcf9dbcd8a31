"""Strings and bytes as C holds them."""

from __future__ import annotations

from rune._native import memory_at, text_at
from rune.ffi.header.model import holds_bytes, is_wide_char
from rune.ffi.marshal.c_kind import Misfit
from rune.runtime.showing import brief
from rune.runtime.values import decode, encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.ffi.header.model import CType
    from rune.runtime.values import Value

WIDE_BYTES = 4
_WIDE_ENCODING = "utf-32-le"


def encoded(value: Value, item: CType) -> bytes | None:
    """A string or bytes as items of the type, with no terminator. None if it is neither, or the type takes no text."""
    if isinstance(value, bytes):
        return value if holds_bytes(item) else None
    if not isinstance(value, str):
        return None
    if is_wide_char(item):
        return value.encode(_WIDE_ENCODING, "surrogatepass")
    try:
        return encode(value) if holds_bytes(item) else None
    except UnicodeError:
        raise Misfit(f"cannot hold {brief(ascii(value)[1:-1])}, which has half of a surrogate pair") from None


def terminated_text(address: int, item: CType, most: int) -> str:
    """The text before the first zero item, of `most` items at most unless that is negative."""
    if not is_wide_char(item):
        return decode(text_at(address, most))
    count = 0
    while count != most and any(memory_at(address + count * WIDE_BYTES, WIDE_BYTES)):
        count += 1
    return counted_text(address, item, count)


def counted_text(address: int, item: CType, count: int) -> str:
    if is_wide_char(item):
        return str(memory_at(address, count * WIDE_BYTES), _WIDE_ENCODING, "replace")
    return decode(bytes(memory_at(address, count)))
