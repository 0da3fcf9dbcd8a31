"""Marking each statement `a[k].push(x)` of a file that imports from Python, where reading `a[k]` would copy a list."""

from __future__ import annotations

from rune.session.facts import NameFacts
from rune.syntax import tree
from rune.syntax.tree import Node


def mark(nodes: list[Node], names: NameFacts) -> None:
    if not any(isinstance(text, str) and text.startswith("python:") for text in names.texts):
        return
    for statement in (each for node in nodes if type(node) is tree.Block for each in node.statements):
        match statement:
            case tree.Call(callee=tree.Select(holder=tree.Select() as read, key=tree.Literal(value="push"))):
                read.holder = tree.Primitive(read.holder.at, "for_pushing", [read.holder])
