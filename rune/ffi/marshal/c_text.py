"""C text where Rune takes it for a string: in `%s`, in `$"…"`, after `in` and for `equal`."""

from __future__ import annotations

from rune._native import kind_of
from rune.ffi.header.model import is_char, is_wide_char
from rune.ffi.marshal.c_kind import address_of
from rune.ffi.marshal.copy_out import extent
from rune.ffi.marshal.strings import terminated_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune._native import Box


def text_of(box: Box, most: int) -> str | None:
    """For a pointer or an array. An array that is declared with `int8_t` or `uint8_t` holds numbers."""
    kind = kind_of(box)
    item = kind.target.type
    is_narrow = is_char(item) and (kind.name == "pointer" or not str(item).endswith("int8_t"))
    if not is_narrow and not is_wide_char(item):
        return None
    size = extent(box)
    limits = [limit for limit in (most, -1 if size is None else size // item.size) if limit >= 0]
    return terminated_text(address_of(box), item, min(limits, default=-1))
