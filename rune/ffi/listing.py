"""The text of `rune --list`: declarations as C would write them, each with the header's comment."""

from __future__ import annotations

import fnmatch
import json
import textwrap
from collections.abc import Iterator

from rune.errors import RuneError, suggestion
from rune.ffi.header.comments import Comments
from rune.ffi.header.declarations import (
    Constant,
    Declaration,
    Expression,
    Function,
    Initialiser,
    Macro,
    TypeName,
    Unusable,
    Variable,
)
from rune.ffi.header.model import CType, Enum, Field, Pointer, Record
from rune.ffi.header.own_declarations import in_order, is_bare_tag, own_declarations
from rune.ffi.header.unit import Unit

INDENT = "    "


def listing(unit: Unit, pattern: str | None = None) -> str:
    """The headers' own declarations or, with a glob, all that match it. A glob that matches none is an error."""
    declarations = own_declarations(unit) if pattern is None else _matching(unit, pattern)
    comments, blocks = Comments(), []
    for declaration in declarations:
        comment = textwrap.indent(comments.on(declaration), INDENT)
        blocks.append(f"{signature(unit, declaration, comments)}\n" + (f"{comment}\n\n" if comment else ""))
    return "".join(blocks)


def _matching(unit: Unit, pattern: str) -> list[Declaration]:
    declarations = in_order(unit, fnmatch.filter(unit.keys(), pattern))
    if not declarations:
        raise RuneError(f"no declaration matches '{pattern}'{suggestion(pattern, unit.keys())}")
    names = {declaration.name for declaration in declarations}
    return [
        each
        for each in declarations
        if not (isinstance(each, TypeName) and is_bare_tag(each) and each.type.name in names)
    ]


def signature(unit: Unit, declaration: Declaration, comments: Comments | None = None) -> str:
    name = declaration.name
    if isinstance(declaration, (Function, Variable)):
        is_extern = isinstance(declaration, Variable) and not declaration.static
        return f"{'extern ' * is_extern}{declaration.type.spell(name)};"
    if isinstance(declaration, Constant):
        return f"{name} = {_shown(declaration)}"
    if isinstance(declaration, Macro):
        return (
            f"#define {name}({', '.join(declaration.parameters + ('...',) * declaration.variadic)}) {declaration.text}"
        )
    if isinstance(declaration, (Expression, Initialiser)):
        return f"#define {name} {declaration.text}"
    if isinstance(declaration, TypeName):
        return _type_definition(unit, declaration, comments or Comments())
    assert isinstance(declaration, Unusable)
    return f"{name}  /* cannot be used: {declaration.reason} */"


def _shown(constant: Constant) -> str:
    if isinstance(constant.value, str):
        return json.dumps(constant.value, ensure_ascii=not constant.value.isprintable())
    return f"({constant.type}){constant.value:#x}" if isinstance(constant.type, Pointer) else repr(constant.value)


def _type_definition(unit: Unit, declaration: TypeName, comments: Comments) -> str:
    type, name = declaration.type, declaration.name
    definition = unit.lookup(type.name) if isinstance(type, Record) and type.tag else None
    names = _member_names(type)
    notes = iter(comments.on_fields(definition or declaration, names) if names else ())
    if declaration.is_tag:
        return f"{type.name}{_body(type, notes)};"
    if type.alias == name:
        type = unit.table.type(unit.table.typedefs[name])
    if isinstance(type, Record) and type.alias is None:
        return f"typedef {'const ' * type.const}{_with_body(type, notes)} {name};"
    return (
        f"typedef enum {{...}} {name};" if isinstance(type, Enum) and not type.tag else f"typedef {type.spell(name)};"
    )


def _with_body(record: Record, notes: Iterator[str]) -> str:
    return (record.name if record.tag else "union" if record.is_union else "struct") + _body(record, notes)


def _inline_record(member: Field) -> Record | None:
    inner = member.type
    return inner if isinstance(inner, Record) and not (inner.tag or inner.typedef_name) else None


def _member_names(type: CType | None) -> list[str]:
    """In the order in which `_body` ends their rows."""
    members = type.members if isinstance(type, Record) else []
    return [name for member in members for name in (*_member_names(_inline_record(member)), member.name) if name]


def _body(type: CType, notes: Iterator[str]) -> str:
    """`notes` has the comment of each of `_member_names`."""
    if not isinstance(type, Record) or type.size is None:
        return ""
    rows = []
    for member in type.members:
        inner = _inline_record(member)
        text = f"{_with_body(inner, notes)} {member.name}" if inner else member.type.spell(member.name)
        width = "" if member.bit_width is None else f" : {member.bit_width}"
        note = " ".join(next(notes).split()) if member.name else ""
        rows.append(f"{text.rstrip()}{width};{note and f'  // {note}'}\n")
    return f" {{\n{textwrap.indent(''.join(rows), INDENT)}}}"
