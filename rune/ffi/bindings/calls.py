"""The calls into C that a generated module makes."""

from __future__ import annotations

from typing import NamedTuple

from rune.ffi.bindings.type_tables import is_cffi_complex
from rune.ffi.header.model import Record, Signature

#: What starts the symbol of compiled code that gives an address. The runtime knows it too.
GETTER = "rune_address_"


class Unbound(Exception):
    """Says why a name is left out."""


class Call(NamedTuple):
    """A call of `symbol`, as C sees it, with any C that it needs. A shim has the signature that `describe` gives."""

    symbol: str
    type: Signature
    source: str = ""
    is_shim: bool = False


def require_cffi_types(type: Signature) -> None:
    for part in (type.result, *type.parameters):
        if not (part.passable or is_cffi_complex(part) or (isinstance(part, Record) and part.reference)):
            raise Unbound(f"cffi has no type for '{part}'")
