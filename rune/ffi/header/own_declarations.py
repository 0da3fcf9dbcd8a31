"""The declarations that are a header's own, as `--list` and `--bind` choose and order them."""

from __future__ import annotations

from rune.ffi.header.declarations import Declaration, TypeName, Unusable
from rune.ffi.header.unit import Unit


def own_declarations(unit: Unit) -> list[Declaration]:
    """What the headers and their own sub-headers declare, as `listed` gives them.

    A header that only includes others is taken to stand for all of them.
    """
    files = {unit.table.files[file] for _, own in unit.origin.headers for file in own}
    everything = listed(unit, list(unit.keys()))
    own = [declaration for declaration in everything if declaration.file in files]
    # Names like these belong to the C library's insides, unless a library has no others.
    return [declaration for declaration in own or everything if not is_reserved(declaration.name)] or own


def listed(unit: Unit, names: list[str]) -> list[Declaration]:
    """In the order of the headers, without bare tags and empty macros."""
    return [
        declaration
        for declaration in in_order(unit, names)
        if not is_bare_tag(declaration) and not (isinstance(declaration, Unusable) and declaration.is_empty_macro)
    ]


def is_reserved(name: str) -> bool:
    return name.split()[-1].startswith("__")


def is_bare_tag(declaration: Declaration) -> bool:
    return isinstance(declaration, TypeName) and declaration.is_tag and " " not in declaration.name


def in_order(unit: Unit, names: list[str]) -> list[Declaration]:
    order = {file: index for index, file in enumerate(unit.table.files)}
    return sorted(filter(None, map(unit.lookup, names)), key=lambda each: (order[each.file], each.line))
