"""Rewriting the comparisons in `assert(…)`, so that the report of one that fails can show both values."""

from __future__ import annotations

from rune.session.facts import NameFacts
from rune.syntax import tree
from rune.syntax.items import Mark
from rune.syntax.tree import Node

_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


def explain(nodes: list[Node], names: NameFacts) -> None:
    for node in nodes:
        if type(node) is tree.Call and node.arguments and names.is_outside(node.callee, "assert"):
            node.arguments[0] = _explained(node.arguments[0], names)


def _explained(condition: Node, names: NameFacts) -> Node:
    match test := tree.unwrapped(condition):
        case tree.Binary(sign="&&"):
            test.left, test.right = _explained(test.left, names), _explained(test.right, names)
        case tree.Binary() if test.sign in _COMPARISONS:
            return _with_values(test, [test.left, test.right], f"{{}} {test.sign} {{}}")
        case tree.Primitive(name="is_in"):
            return _with_values(test, list(test.operands), "{} in {}")
        case tree.Call(arguments=[first, second]) if names.is_outside(test.callee, "equal"):
            return _with_values(test, [first, second], "equal({}, {})")
    return condition


def _with_values(test: Node, operands: list[Node], wording: str) -> Node:
    """`{ var a = …; var b = …; a == b || failed(a, b) }`"""
    at = test.at
    has_out = any(type(tree.unwrapped(operand)) is tree.Out for operand in operands)
    if has_out or any(map(_declares, operands)):  # Neither can move into a block.
        return test
    statements: list[Node] = []
    shown: list[Node] = []
    for operand in operands:
        if type(operand) is tree.Literal:
            shown.append(tree.Literal(at, operand.value))
            continue
        mark = Mark(None)
        statements.append(tree.Declare(at, [tree.Name(at, "value", mark)], False, operand))
        tree.replace_child(test, operand, tree.Name(at, "value", mark))
        shown.append(tree.Name(at, "value", mark))
    failed = tree.Primitive(at, "failed", [tree.Name(at, "assert"), tree.Literal(at, wording), *shown])
    return tree.Block(at, [*statements, tree.Binary(at, "||", test, failed)])


def _declares(node: Node) -> bool:
    if isinstance(node, tree.Function | tree.Block):
        return False
    return isinstance(node, tree.Declare | tree.DeclareFunction | tree.FormSite) or any(
        map(_declares, tree.children(node))
    )
