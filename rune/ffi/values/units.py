"""The units that have been loaded, for what has a type but no header of its own."""

from __future__ import annotations

from rune.errors import RuneError
from rune.ffi.header.model import Record, same_type
from rune.ffi.header.unit import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rune.ffi.header.model import CType, Signature
    from rune.ffi.header.unit import Unit

_loaded: dict[str, Unit] = {}
#: The kinds that `parse_in_any` has named. Another header can change them, as by completing a struct.
named_kinds: dict[str, Any] = {}


def remember(unit: Unit) -> None:
    key = repr(unit.key)
    _loaded.pop(key, None)
    _loaded[key] = unit
    named_kinds.clear()


def _newest_first() -> list[Unit]:
    return list(_loaded.values())[::-1] or [load([])]


def parse_in_any(text: str) -> CType:
    """The type that the text names in the newest unit that knows it."""
    newest, *others = _newest_first()
    try:
        return newest.parse_type(text)
    except RuneError:
        for unit in others:
            try:
                return unit.parse_type(text)
            except RuneError:
                continue
        raise


def unit_for(signature: Signature) -> Unit:
    """One that can compile code for the signature, since it declares the structs that are passed by value."""
    records = [type for type in (signature.result, *signature.parameters) if isinstance(type, Record)]
    units = _newest_first()
    return next((unit for unit in units if all(_declares(unit, record) for record in records)), units[0])


def _declares(unit: Unit, record: Record) -> bool:
    try:
        found = unit.parse_type(record.reference or record.name)
    except RuneError:
        return False
    return found.size is not None and same_type(found, record)
