"""What `help` and `inspect.signature` show of a header, a function, a type or a C value."""

from __future__ import annotations

import keyword
from collections.abc import Sequence
from inspect import Parameter, Signature
from typing import TYPE_CHECKING

from rune._native import Function, data_of, kind_of, routine_of
from rune.ffi.calls.functions import CFunction
from rune.ffi.calls.loaded_headers import units
from rune.ffi.header import model
from rune.ffi.header.comments import Comments
from rune.ffi.header.declarations import Declaration, Macro, TypeName
from rune.ffi.listing import listing, signature
from rune.ffi.marshal.c_kind import CKind
from rune.runtime.calls import ANY_COUNT
from rune.runtime.values import type_name

if TYPE_CHECKING:
    from rune.ffi.header.unit import Unit
    from rune.runtime.values import Value

    #: The unit that a value was selected from, and its name there.
    Origin = tuple[Unit, str]


class _Optional:
    def __repr__(self) -> str:
        return "..."


_OPTIONAL = _Optional()


def text_on(value: Value, origin: Origin | None) -> str:
    """The declaration as C has it, and the header's comments; "" where there is none."""
    if type_name(value) == "header":
        return listing(data_of(value).unit)
    found = [(origin[0], origin[0].lookup(origin[1]))] if origin else []
    if (type := _c_type(value)) is not None:
        record = type.target if isinstance(type, model.Pointer) else type
        found += _definitions(record) if isinstance(record, model.Record) else []
    elif (function := _c_function(value)) is not None:
        found += [(units()[0], function.declaration)]
    texts = [_text(unit, declaration) for unit, declaration in found if declaration is not None]
    # A typedef of a struct has the fields already, unless it names a pointer.
    return next((text for text in texts if "{" in text), texts[0] if texts else "")


def _text(unit: Unit, declaration: Declaration) -> str:
    comments = Comments()
    return f"{signature(unit, declaration, comments)}\n\n{comments.on(declaration)}".strip()


def _definitions(record: model.Record) -> list[tuple[Unit, Declaration | None]]:
    named = [(unit, unit.lookup(name)) for name in (record.alias, record.name) if name for unit in units()]
    return [(unit, each) for unit, each in named if isinstance(each, TypeName) and model.same_type(each.type, record)]


def _c_type(value: Value) -> model.CType | None:
    """That of a C value, or the one that a type stands for."""
    kind = data_of(value) if type_name(value) == "type" else kind_of(value)
    return kind.type if isinstance(kind, CKind) else None


def _c_function(value: Value) -> CFunction | None:
    info = routine_of(value).info if type(value) is Function else None
    return info if isinstance(info, CFunction) else None


def signature_of(value: Value, origin: Origin | None) -> Signature | None:
    """C's types are its annotations, as text."""
    type = _c_type(value)
    if isinstance(type, model.Record) and type_name(value) == "type":
        fields = [(field.name, field.type) for field in type.positional]
        return Signature(_parameters(fields, least=0), return_annotation=str(type))
    if isinstance(type, model.Pointer) and isinstance(type.target, model.Signature) and type_name(value) != "type":
        return _of_c(type.target)
    if type_name(value) == "type":
        return Signature([Parameter("init", Parameter.POSITIONAL_ONLY, default=_OPTIONAL)], return_annotation=str(type))
    if (function := _c_function(value)) is not None:
        return _of_c(function.type)
    if not isinstance(value, Function):
        return None
    routine, macro = routine_of(value), origin and origin[0].lookup(origin[1])
    if routine.takes_outs:
        names = [(name.lstrip("_") or name, None) for name in routine.parameters]
        return Signature(_parameters(names, len(names), not isinstance(macro, Macro) or macro.variadic))
    names = [(name, None) for name in routine.parameters]
    is_variadic = routine.most == ANY_COUNT and not names
    # A lone parameter takes an object of named arguments whole.
    defaults = getattr(routine.body, "signature", None)
    least, takes_names = (defaults.least, True) if defaults else (max(routine.least, 1), len(names) > 1)
    return Signature(_parameters(names, least, is_variadic, takes_names))


def _of_c(type: model.Signature) -> Signature:
    declared = [((name or "").lstrip("_"), each) for name, each in zip(type.names, type.parameters, strict=True)]
    return Signature(_parameters(declared, len(declared), type.variadic), return_annotation=str(type.result))


def _parameters(
    declared: Sequence[tuple[str, model.CType | None]], least: int, is_variadic: bool = False, takes_names: bool = True
) -> list[Parameter]:
    """One that has no name that Python can write is given by position, and so are those before it."""
    names = [name for name, _ in declared]
    usable = [name.isidentifier() and not keyword.iskeyword(name) and names.count(name) == 1 for name in names]
    parameters = []
    for index, (name, type) in enumerate(declared):
        if not usable[index]:
            name = _unused(name if name.isidentifier() else f"arg{index + 1}", names)
        is_named = takes_names and all(usable[index:])
        parameters.append(
            Parameter(
                name,
                Parameter.POSITIONAL_OR_KEYWORD if is_named else Parameter.POSITIONAL_ONLY,
                default=Parameter.empty if index < least else _OPTIONAL,
                annotation=Parameter.empty if type is None else str(type),
            )
        )
    return parameters + [Parameter(_unused("args", names), Parameter.VAR_POSITIONAL)] * is_variadic


def _unused(name: str, names: list[str]) -> str:
    while name in names:
        name += "_"
    names.append(name)
    return name
