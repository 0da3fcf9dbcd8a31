"""The headers that have been loaded, for what has a type but no header of its own."""

from __future__ import annotations

from rune.errors import RuneError
from rune.ffi.header.model import Record, same_type
from rune.ffi.header.unit import load
from rune.ffi.shims.linker import Linker

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.ffi.header.model import CType, Signature
    from rune.ffi.header.unit import Unit
    from rune.ffi.marshal.c_kind import CKind

_loaded: dict[str, Linker] = {}
#: The kinds that `parse_in_any` has named. Another header can change them, as by completing a struct.
named_kinds: dict[str, CKind] = {}


def remember(linker: Linker) -> None:
    key = repr(linker.unit.key)
    _loaded.pop(key, None)
    _loaded[key] = linker
    named_kinds.clear()


def _newest_first() -> list[Linker]:
    return list(_loaded.values())[::-1] or [Linker(load([]))]


def units() -> list[Unit]:
    """The newest first."""
    return [linker.unit for linker in _newest_first()]


def parse_in_any(text: str) -> CType:
    """The type that the text names in the newest unit that knows it."""
    newest, *others = units()
    try:
        return newest.parse_type(text)
    except RuneError:
        for unit in others:
            try:
                return unit.parse_type(text)
            except RuneError:
                continue
        raise


def linker_for(signature: Signature) -> Linker:
    """One that can compile code for the signature, since it declares the structs that are passed by value."""
    records = [type for type in (signature.result, *signature.parameters) if isinstance(type, Record)]
    linkers = _newest_first()
    return next((each for each in linkers if all(_declares(each.unit, record) for record in records)), linkers[0])


def _declares(unit: Unit, record: Record) -> bool:
    try:
        found = unit.parse_type(record.reference or record.name)
    except RuneError:
        return False
    return found.size is not None and same_type(found, record)
