"""The text of a generated module and of its stub."""

from __future__ import annotations

import os
import sys

from rune.ffi.bindings import functions
from rune.ffi.bindings.linkage import Linkage
from rune.ffi.bindings.python_text import INDENT, Names, comment, docstring, literal, runtime_source, table
from rune.ffi.bindings.selection import Selection
from rune.ffi.bindings.type_tables import TypeTables
from rune.ffi.header.comments import Comments
from rune.ffi.header.declarations import Constant, Declaration, Expression, Function, Macro, TypeName, Variable
from rune.ffi.header.model import Array, Integer, Pointer

STUB_START = '''
from collections.abc import Callable as _Callable
from typing import Any as _Any
from typing import Final as _Final

class _CType:
    def __getattr__(self, name: str) -> _Any: ...

class _CData:
    """A cffi value: a pointer, an array or a struct."""
    def __getattr__(self, name: str) -> _Any: ...
    def __setattr__(self, name: str, value: object) -> None: ...
    def __getitem__(self, index: int | slice) -> _Any: ...
    def __setitem__(self, index: int | slice, value: object) -> None: ...
    def __add__(self, count: int) -> _CData: ...
    def __sub__(self, other: int | _CData) -> _Any: ...
    def __call__(self, *arguments: object) -> _Any: ...
    def __iter__(self) -> _Any: ...
    def __len__(self) -> int: ...
    def __int__(self) -> int: ...

class _FFI:
    NULL: _CData
    errno: int
    def new(self, cdecl: str | _CType, init: object = None) -> _CData: ...
    def cast(self, cdecl: str | _CType, source: object) -> _CData: ...
    def typeof(self, cdecl: str | _CType | _CData) -> _CType: ...
    def sizeof(self, cdecl: str | _CType | _CData) -> int: ...
    def alignof(self, cdecl: str | _CType) -> int: ...
    def offsetof(self, cdecl: str | _CType, *fields: str | int) -> int: ...
    def __getattr__(self, name: str) -> _Any: ...

ffi: _FFI

'''


class Module:
    def __init__(self, selection: Selection, linkage: Linkage) -> None:
        self._selection, self._linkage, self._unit = selection, linkage, selection.unit
        self._types, self._comments = TypeTables(self._unit.table), Comments()
        self._name = Names(self._unit.keys())
        self._constants: list[str] = []
        self._functions: list[str] = []
        self._attributes: dict[str, str] = {}
        self._variables: dict[str, str] = {}
        self._stubs: dict[str, str] = {}
        for declaration in filter(selection.has, selection.declarations):
            self._add(self._name(selection.choice.shortened(declaration.name)), declaration)
        calls = selection.calls.values()
        self._signatures = {call.symbol: literal(functions.signature_text(call, self._types)) for call in calls}
        for name in list(self._types.used):
            used = self._unit.lookup(name)
            if isinstance(used, TypeName) and name.isidentifier() and not name.startswith("_"):
                self._add_type(self._name(name), used)

    def _add(self, name: str, declaration: Declaration) -> None:
        if isinstance(declaration, Constant):
            self._add_constant(name, declaration)
        elif isinstance(declaration, TypeName):
            self._add_type(name, declaration)
        elif isinstance(declaration, Variable):
            self._add_variable(name, declaration)
        elif isinstance(declaration, Expression):
            self._add_expression(name, declaration)
        elif isinstance(declaration, (Function, Macro)):
            call, nonnull = self._selection.calls[declaration.name], getattr(declaration, "nonnull", ())
            text = f"{call.type.spell(declaration.name)}\n\n{self._comments.on(declaration)}".strip()
            self._functions.append(functions.definition(name, call, nonnull, text, self._types))
            self._stubs[name] = functions.declaration(name, call.type, nonnull)

    def _add_attribute(self, name: str, value: str, annotation: str) -> None:
        self._attributes[name] = f"lambda: {value}"
        self._stubs[name] = f"{name}: _Final[{annotation}]\n"

    def _add_constant(self, name: str, constant: Constant) -> None:
        value = bool(constant.value) if isinstance(constant.type, Integer) and constant.type.is_bool else constant.value
        if isinstance(constant.type, Pointer) and isinstance(value, int):
            self._add_attribute(name, f"ffi.cast({literal(self._types.text(constant.type))}, {value:#x})", "_CData")
        else:
            self._constants.append(f"{comment(self._comments.on(constant))}{name} = {literal(value)}\n")
            self._stubs[name] = f"{name}: _Final[{type(value).__name__}]\n"

    def _add_type(self, name: str, declaration: TypeName) -> None:
        text = self._types.text(declaration.type)
        if declaration.is_tag:
            tag = self._unit.lookup(declaration.name.split()[-1])
            if not (isinstance(tag, TypeName) and tag.is_tag and tag.type.name == declaration.type.name):
                return
            name = self._name(tag.name)
        elif declaration.type.alias != declaration.name:  # It is a macro.
            self._types.typedefs.setdefault(declaration.name, text)
        self._add_attribute(name, f"ffi.typeof({literal(text)})", "_CType")

    def _add_variable(self, name: str, variable: Variable) -> None:
        type, call = variable.type, self._selection.calls.get(variable.name)
        address = f"_c[{literal(call.symbol)}]()" if call else f"_address({literal(variable.symbol)})"
        if type.size is None:  # Only its address can be had.
            pointer = Pointer(type.item if isinstance(type, Array) else type)
            self._add_attribute(name, f"ffi.cast({literal(self._types.text(pointer))}, {address})", "_CData")
            return
        self._variables[name] = (
            f"(lambda: ffi.cast({literal(self._types.text(Pointer(type)))}, {address}), {type.const})"
        )
        annotation = functions.value_annotation(type)
        self._stubs[name] = f"{name}: _Final[{annotation}]\n" if type.const else f"{name}: {annotation}\n"

    def _add_expression(self, name: str, expression: Expression) -> None:
        if expression.is_errno:
            self._add_attribute(name, "ffi.errno", "int")
            return
        call = self._selection.calls[expression.name]
        self._functions.append(functions.definition(f"_read_{name}", call, (), "", self._types))
        self._add_attribute(name, f"_read_{name}()", functions.result_annotation(call.type.result))

    def _title(self) -> str:
        headers = ", ".join(os.path.basename(each.name) if each.path else each.name for each in self._unit.includes)
        return f"Python bindings for {headers}, generated by `rune --bind`."

    def text(self) -> str:
        types, left_out = self._types, {**self._selection.left_out, **self._types.lost_fields}
        about = (
            "This module needs only cffi. Support code comes first, then the constants and functions. Last come the\n"
            "tables of types and symbols, and _LEFT_OUT, which says what is not bound and why."
        )
        sections = [
            docstring(f"{self._title()}\n\n{about}", indent="") + "\n" + runtime_source(),
            f"_require_platform({literal(sys.platform)}, {literal(os.uname().machine)})\n",
            "".join(self._constants),
            *self._functions,
            f"_LIBRARIES += {literal(self._linkage.libraries)}\n"
            f"_FUNCTION_TYPEDEFS += {literal(types.function_typedefs)}\n",
            table("_FUNCTIONS", self._signatures),
            table("_TYPEDEFS", {name: literal(text) for name, text in types.typedefs.items()}),
            table("_ALIGNMENTS", {name: str(align) for name, align in types.alignments.items()}),
            table("_RECORDS", {name: _layout_text(layout) for name, layout in types.records.items()}),
            table("_ATTRIBUTES", self._attributes),
            table("_VARIABLES", self._variables),
            table("_LEFT_OUT", {name: literal(reason) for name, reason in left_out.items()}),
        ]
        return "\n\n".join(filter(None, sections))

    def stub(self) -> str:
        return docstring(self._title(), indent="") + STUB_START + "".join(self._stubs.values())


def _layout_text(layout: tuple[int, int, list[tuple[str, str, int, int]]] | None) -> str:
    if layout is None:
        return "None"
    size, align, rows = layout
    return f"({size}, {align}, [\n" + "".join(f"{INDENT * 2}{literal(row)},\n" for row in rows) + f"{INDENT}])"
