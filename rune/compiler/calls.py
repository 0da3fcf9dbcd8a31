"""Calls, and the forms that are one call into the runtime."""

from __future__ import annotations

import ast
from collections.abc import Callable
from itertools import islice
from typing import Any

from rune.compiler import access, addresses
from rune.compiler.builder import Builder, Destination
from rune.program.names import OPERATION_PREFIX
from rune.syntax import tree

_MOST_IN_ENTRY_NAME = 3  # entry0 to entry3 save passing the count.
_MOST_REPEATED_NODES = 40
_OPERATIONS = {"yield": "yield", "thread": "make_thread", "import": "import", "use": "use"}


def _entry(b: Builder, callee: tree.Node, count: int, has_outs: bool) -> ast.expr:
    at, subject = callee.at, access.subject_of(callee)
    is_method = type(callee) is tree.Select and type(callee.key) is tree.Literal and isinstance(callee.key.value, str)
    if is_method and type(callee) is tree.Select and not has_outs:
        both = f"{access.subject_of(callee.holder)}\n{subject}"
        return b.operation(
            "member_entry", at, *b.values([callee.holder, callee.key]), b.constant(count, at), subject=both
        )
    function = b.value(callee)
    if count <= _MOST_IN_ENTRY_NAME and not has_outs:
        return b.operation(f"entry{count}", at, function, subject=subject)
    return b.operation("entry_with_outs" if has_outs else "entry", at, function, b.constant(count, at), subject=subject)


def _call(b: Builder, node: tree.Call) -> ast.expr:
    outs: list[addresses.Passed] = []
    arguments = addresses.marked_arguments(b, node, outs)
    if node.has_comma and len(arguments) == 1 and not outs:
        return b.operation("call_with_comma", node.at, *b.values([node.callee, *arguments]))
    entry, *values = b.values(arguments, earlier=[_entry(b, node.callee, len(arguments), bool(outs))])
    call = b.call(b.operation("by_name", node.at, entry) if node.is_named else entry, values, node.at)
    result = _with_quick_push(b, entry, values, call, node)
    if outs:
        result = b.hold(result, node.at)
    for out in outs:
        addresses.bring_back(b, out)
    return result


def _with_quick_push(b: Builder, entry: ast.expr, values: list[ast.expr], call: ast.expr, node: tree.Call) -> ast.expr:
    """Building a list is so common that `xs.push(v)` first tries the list's own, which repeats the code of `v`."""
    match entry, values:
        case ast.Call(ast.Name("<member_entry"), [holder, ast.Constant("push"), _]), [item]:
            if type(holder) is ast.Name and not any(islice(ast.walk(item), _MOST_REPEATED_NODES, None)):
                kind = b.operation("type", node.at, holder)
                is_other = b.is_not(kind, b.load(OPERATION_PREFIX + "List", node.at), node.at)
                return b.node(ast.IfExp, node.at, is_other, call, b.operation("push", node.at, holder, item))
    return call


VALUES: dict[type, Callable[[Builder, Any], ast.expr]] = {
    tree.Call: _call,
    tree.New: lambda b, node: b.operation(
        "construct_by_name" if node.is_named else "construct", node.at, *b.values([node.callee, *node.arguments])
    ),
    tree.Operation: lambda b, node: b.operation(_OPERATIONS[node.word], node.at, b.value(node.operand)),
}
STATEMENTS: dict[type, Callable[[Builder, Any, Destination], None]] = {}
