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

_WIDE_ENCODINGS: dict[int | None, str] = {2: "utf-16-le", 4: "utf-32-le"}


def encoded(value: Value, item: CType) -> bytes | None:
    """A string or bytes as items of the type, with no terminator. None if it is neither, or the type takes no text."""
    if isinstance(value, bytes):
        return value if holds_bytes(item) else None
    if not isinstance(value, str):
        return None
    if is_wide_char(item):
        return value.encode(_WIDE_ENCODINGS[item.size], "surrogatepass")
    try:
        return encode(value) if holds_bytes(item) else None
    except UnicodeError:
        raise Misfit(f"cannot hold {brief(ascii(value)[1:-1])}, which has half of a surrogate pair") from None


def terminated_text(address: int, item: CType, most: int) -> str:
    """The text before the first zero item, of `most` items at most unless that is negative."""
    if not is_wide_char(item):
        return decode(text_at(address, most))
    count, size = 0, item.size or 1
    while count != most and any(memory_at(address + count * size, size)):
        count += 1
    return counted_text(address, item, count)


def counted_text(address: int, item: CType, count: int) -> str:
    if is_wide_char(item):
        return str(memory_at(address, count * (item.size or 1)), _WIDE_ENCODINGS[item.size], "replace")
    return decode(bytes(memory_at(address, count)))
