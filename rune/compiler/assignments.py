"""Declarations and assignments."""

from __future__ import annotations

import ast
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rune.compiler import access
from rune.compiler.builder import Builder, Destination, Fate
from rune.compiler.operators import arithmetic
from rune.compiler.variables import Local
from rune.program.names import OPERATION_PREFIX
from rune.syntax import tree
from rune.syntax.items import At

NEW_OBJECT = "<new>"  # The last parameter of a constructor: the object that `new` is building, or None.


@dataclass(slots=True)
class Place:
    """A target whose holder and key are evaluated, so that it can be read and written any time later."""

    node: tree.Node
    parts: list[ast.expr]

    def read(self, b: Builder) -> ast.expr:
        return access.select(b, self.node, *self.parts) if type(self.node) is tree.Select else b.value(self.node)

    def write(self, b: Builder, value: ast.expr) -> None:
        if type(self.node) is tree.Select:
            access.store_key(b, self.node, self.parts[0], self.parts[1], value)
        elif type(self.node) is tree.Name:
            access.write(b, b.resolution.variables[self.node], value, self.node.at)


def place_of(b: Builder, target: tree.Node, hold_all: bool = True) -> Place:
    parts = b.values([target.holder, target.key]) if type(target) is tree.Select else []
    return Place(
        target, [part if not hold_all and access.is_stable(part) else b.hold(part, target.at) for part in parts]
    )


def export(b: Builder, name: tree.Name) -> None:
    """Under `new`, a member's cell becomes the object's child, so that the two stay one variable."""
    local, at = b.resolution.variables[name], name.at
    if type(local) is Local and local.is_member:
        instance = b.load(NEW_OBJECT, at)
        added = b.operation("poke", at, instance, b.constant(local.name, at), b.load(local.spelling, at))
        b.emit(ast.If, at, b.is_not(instance, b.constant(None, at), at), [b.node(ast.Expr, at, added)], [])


def _items(b: Builder, value: ast.expr, count: int, at: At) -> list[ast.expr]:
    """The items of a list that must have this many."""
    names = [b.temporary() for _ in range(count)]
    targets = b.node(ast.Tuple, at, [b.node(ast.Name, at, name, ast.Store()) for name in names], ast.Store())
    b.emit(ast.Assign, at, [targets], b.operation("unpack", at, value, b.constant(count, at)))
    return [b.load(name, at) for name in names]


def _items_of(b: Builder, node: tree.Node, count: int) -> list[ast.expr]:
    """The same, but a list that is written in place is never made."""
    written = tree.unwrapped(node)
    if type(written) is tree.ListOf and len(written.items) == count:
        return [b.hold(item, node.at) for item in b.values(written.items)]
    return _items(b, b.value(node), count, node.at)


def _declare(b: Builder, node: tree.Declare, destination: Destination) -> None:
    result = b.constant(None, node.at)
    if node.value is None:
        values = [result for _ in node.names]
    elif node.is_constant and destination is not Fate.DISCARD:  # `:=` is an operator, and gives its value as `=` does.
        result = b.hold(b.value(node.value), node.at)
        values = _items(b, result, len(node.names), node.at) if node.unpacks else [result]
    else:
        values = _items_of(b, node.value, len(node.names)) if node.unpacks else [b.value(node.value)]
    for name, value in zip(node.names, values, strict=True):
        access.initialise(b, b.resolution.variables[name], value, name.at)
        export(b, name)
    b.deliver(result, destination, node.at)


Targets = Place | list["Targets"]


def _places(b: Builder, target: tree.Node) -> Targets:
    return [_places(b, item) for item in target.items] if type(target) is tree.ListOf else place_of(b, target)


def _write_all(b: Builder, targets: Targets, value: ast.expr, at: At) -> None:
    if isinstance(targets, Place):
        targets.write(b, value)
        return
    for inner, item in zip(targets, _items(b, value, len(targets), at), strict=True):
        _write_all(b, inner, item, at)


def _assign(b: Builder, node: tree.Assign, destination: Destination) -> None:
    target, wants_value = node.target, destination is not Fate.DISCARD
    if type(target) is tree.Select and not wants_value:
        access.store_key(b, target, *b.values([target.holder, target.key, node.value]))
        return
    targets = _places(b, target)
    if isinstance(targets, list) and not wants_value:
        for inner, item in zip(targets, _items_of(b, node.value, len(targets)), strict=True):
            _write_all(b, inner, item, node.at)
        return
    value = b.hold(b.value(node.value), node.at) if wants_value else b.value(node.value)
    _write_all(b, targets, value, node.at)
    if wants_value:
        b.deliver(value, destination, node.at)


def _may_grow_text(b: Builder, node: tree.Update) -> bool:
    variable = b.resolution.variables[node.target] if type(node.target) is tree.Name else None
    if isinstance(variable, Local):
        return variable.is_shared and any(map(tree.is_text, variable.sources))
    return variable is not None and (variable.spelling in b.resolution.texts or tree.is_text(node.value))


def _append(b: Builder, node: tree.Update) -> None:
    """Python extends a string in place only if a plain local is its one holder; else each `+=` copies all of it."""
    at, place, text = node.at, Place(node.target, []), b.temporary()
    b.store(text, place.read(b), at)
    old, added = b.load(text, at), b.hold(b.value(node.value), at)
    kinds = [b.operation("type", at, value) for value in (old, added)]
    are_strings = b.node(
        ast.Compare, at, kinds[0], [ast.Is(), ast.Is()], [b.load(OPERATION_PREFIX + "str", at), kinds[1]]
    )
    with b.maybe() as let_go:
        place.write(b, b.constant(None, at))
    b.emit(ast.If, at, are_strings, let_go, [])
    b.store(text, b.node(ast.BinOp, at, old, ast.Add(), added, subject="+"), at)
    place.write(b, old)


def _update(b: Builder, node: tree.Update, destination: Destination) -> None:
    if destination is Fate.DISCARD and node.sign == "+" and _may_grow_text(b, node):
        _append(b, node)
        return
    place = place_of(b, node.target, hold_all=False)
    *parts, old, operand = b.values([node.value], earlier=[*place.parts, place.read(b)])
    value = arithmetic(b, node.sign, (node.target, node.value), [old, operand], node.at)
    wants_value = node.gives_value and destination is not Fate.DISCARD
    if wants_value:
        value = b.hold(value, node.at)
    Place(node.target, parts).write(b, value)
    b.deliver(value if wants_value else b.constant(None, node.at), destination, node.at)


VALUES: dict[type, Callable[[Builder, Any], ast.expr]] = {}
STATEMENTS: dict[type, Callable[[Builder, Any, Destination], None]] = {
    tree.Declare: _declare,
    tree.Assign: _assign,
    tree.Update: _update,
}
