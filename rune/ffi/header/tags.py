"""Struct, union and enum specifiers: what they refer to, and what they define."""

from __future__ import annotations

from bisect import bisect_right
from typing import TYPE_CHECKING, Any

from rune.ffi.header import layout
from rune.ffi.header.evaluate import INT
from rune.ffi.header.gnu import Attribute, has, refuse_unsupported
from rune.ffi.header.literals import NotUnderstood, Unsure, sized_integer, wrapped
from rune.ffi.header.model import CType, Integer
from rune.ffi.header.parse import Node, c_ast

if TYPE_CHECKING:
    from rune.ffi.header.table import Code
    from rune.ffi.header.tree_types import Reading


def _tagged(reading: Reading, keyword: str, node: Node, is_definition: bool) -> Code | None:
    """The code for the node's tag, if it has one."""
    if is_definition and reading.start is None:
        raise Unsure(f"it defines a {keyword}")
    key = f"{keyword} {node.name}"
    if node.name is None or (reading.in_macro and key not in reading.scope.tags):
        return None
    entry = reading.scope.tag(key, reading.place_of(node))
    if is_definition:
        entry["place"] = reading.place_of(node)
    return entry["type"]


def record(reading: Reading, node: Node) -> Code:
    scope, is_union = reading.scope, isinstance(node, c_ast.Union)
    keyword = "union" if is_union else "struct"
    code = _tagged(reading, keyword, node, node.decls is not None) or scope.new_record(is_union, node.name)
    if node.decls is not None:
        try:
            scope.update_record(code[1], **_layout(reading, node, is_union))
        except NotUnderstood as error:
            scope.spoil(f"{keyword} {node.name or '{...}'}", code, error, reading.place_of(node))
        if has(reading.translation.bodies[node.coord.column].attributes, "transparent_union"):
            scope.transparent_unions.add(code)
    return code


def _layout(reading: Reading, node: Node, is_union: bool) -> dict[str, Any]:
    scope, body = reading.scope, reading.translation.bodies[node.coord.column]
    members = [_member(reading, child, has(body.attributes, "packed")) for child in node.decls]
    # clang takes the pragmas that hold at the opening brace, and gcc those at the closing one.
    brace = (reading.start or 0) + (body.opening if scope.is_clang else body.closing)
    _, pragmas = scope.scan.pragmas[bisect_right(scope.scan.pragmas, brace, key=lambda change: change[0]) - 1]
    refuse_unsupported(body.attributes)
    if pragmas.unsupported:
        raise NotUnderstood(f"Rune does not support {pragmas.unsupported}")
    rules = layout.Rules(is_union, reading.type_alignment(body.attributes), pragmas.pack, scope.is_clang)
    return layout.lay_out([member for member in members if member], rules)


def _member(reading: Reading, node: Node, packed: bool) -> layout.Member | None:
    attributes = reading.notes(node).attributes
    type = reading.table.type(reading.code(node, attributes))
    if node.name is None and node.bitsize is None:
        if not isinstance(node.type, (c_ast.Struct, c_ast.Union)) or node.type.name:
            return None
        if not reading.scope.is_clang:  # gcc drops the attributes that stand before an anonymous member.
            attributes = []
    width = None if node.bitsize is None else reading.integer(node.bitsize).value
    aligned = reading.alignment(attributes, node.align or ())
    return layout.Member(node.name or "", type, width, packed or has(attributes, "packed"), aligned)


def enum(reading: Reading, node: Node) -> Code:
    held_in = reading.translation.enum_types.get(node.coord.column)
    is_definition = bool(node.values or held_in)
    code = _tagged(reading, "enum", node, is_definition)
    if not is_definition:
        if code is None:
            raise Unsure(f"'enum {node.name}' is not declared")
        return code
    attributes = reading.translation.bodies[node.coord.column].attributes if node.values else []
    fixed = reading.type_in(held_in) if held_in else None
    values = _enumerators(reading, node.values.enumerators if node.values else [])
    base = _base(reading, fixed or _smallest(list(values.values()), has(attributes, "packed")), attributes)
    wide = {name for name, value in values.items() if not INT.lowest <= value <= INT.highest}
    for name, value in values.items():
        if fixed or name in wide or (wide and reading.scope.scan.widens_whole_enums):
            reading.scope.names[name].update(type=base.name, value=wrapped(value, base))
    defined: Code = ("enum", node.name, base.name, tuple((name, wrapped(at, base)) for name, at in values.items()))
    if reading.scope.is_clang and has(attributes, "aligned"):  # gcc ignores it here.
        defined = ("aligned", defined, reading.alignment(attributes))
    if code is not None:
        reading.scope.define_type(code[1], defined)
    return code or defined


def _enumerators(reading: Reading, nodes: list[Node]) -> dict[str, int]:
    """Declares each in turn, since the next may use it."""
    values, type, value = {}, INT, -1
    for node in nodes:
        given, value = (type, value + 1) if node.value is None else reading.integer(node.value)[:2]
        assert isinstance(given, Integer)
        if INT.lowest <= value <= INT.highest:
            type = INT
        else:
            type = given if value <= given.highest else sized_integer(8, given.signed)
        entry = {"kind": "Constant", "place": reading.place_of(node), "type": type.code, "value": value}
        reading.scope.names[node.name], values[node.name] = entry, value
    return values


def _smallest(values: list[int], packed: bool) -> Integer:
    lowest, highest = min(values), max(values)
    types = [sized_integer(size, lowest < 0) for size in (1, 2, 4, 8) if packed or size >= INT.size]
    return next((type for type in types if type.lowest <= lowest and highest <= type.highest), types[-1])


def _base(reading: Reading, type: CType, attributes: list[Attribute]) -> Integer:
    for attribute in attributes:
        type = reading.table.type(reading.reshaped(type.code, attribute))
    if not isinstance(type, Integer):
        raise NotUnderstood(f"an enum cannot be held in '{type}'")
    return type
