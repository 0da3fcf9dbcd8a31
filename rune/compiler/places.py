"""What can be assigned to."""

from __future__ import annotations

import ast
from dataclasses import dataclass

from rune.compiler import access
from rune.compiler.builder import Builder
from rune.syntax import tree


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
