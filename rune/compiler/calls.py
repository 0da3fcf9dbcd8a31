"""Calls, their out-parameters, and the forms that are one call into the runtime."""

from __future__ import annotations

import ast
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any

from rune.compiler import access
from rune.compiler.assignments import Place, place_of
from rune.compiler.builder import Builder, Destination
from rune.program.names import OPERATION_PREFIX
from rune.syntax import tree

_MOST_IN_ENTRY_NAME = 3  # entry0 to entry3 save passing the count.
_MOST_REPEATED_NODES = 40
_OPERATIONS = {"yield": "yield", "thread": "make_thread", "import": "import", "use": "use"}


@dataclass(slots=True, eq=False, repr=False)
class _Passed(tree.Node):
    """An `&x` that stands where one may, and once it is compiled, what to do after the call."""

    target: tree.Node
    place: Place | None = None
    temporary: str = ""
    may_have_address: bool = True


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


def _with_outs_marked(arguments: list[tree.Node], outs: list[_Passed]) -> list[tree.Node]:
    marked = []
    for argument in arguments:
        inner = tree.unwrapped(argument)
        if type(inner) is tree.Out:
            outs.append(argument := _Passed(inner.at, inner.target))
        elif type(inner) is tree.ObjectOf and len(arguments) == 1 and tree.Out in map(type, inner.values):
            argument = tree.ObjectOf(inner.at, inner.keys, _with_outs_marked([*inner.values, inner], outs)[:-1])
        marked.append(argument)
    return marked


def _call(b: Builder, node: tree.Call) -> ast.expr:
    outs: list[_Passed] = []
    arguments = _with_outs_marked(node.arguments, outs)
    if node.has_comma and len(arguments) == 1 and not outs:
        return b.operation("call_with_comma", node.at, *b.values([node.callee, *arguments]))
    entry, *values = b.values(arguments, earlier=[_entry(b, node.callee, len(arguments), bool(outs))])
    result = _with_quick_push(b, b.call(entry, values, node.at), node)
    if outs:
        result = b.hold(result, node.at)
    for out in outs:
        _bring_back(b, out)
    return result


def _bring_back(b: Builder, out: _Passed) -> None:
    """Assign what C wrote, unless it was given the place itself."""
    assert out.place is not None
    at, passed = out.at, b.load(out.temporary, out.at)
    value = b.node(ast.Attribute, at, passed, "value", ast.Load())
    if not out.may_have_address:
        out.place.write(b, value)
        return
    with b.maybe() as assignment:
        out.place.write(b, value)
    b.emit(ast.If, at, b.negated(b.node(ast.Attribute, at, passed, "place", ast.Load()), at), assignment, [])


def _with_quick_push(b: Builder, call: ast.expr, node: tree.Call) -> ast.expr:
    """Building a list is so common that `xs.push(v)` first tries the list's own, which repeats the code of `v`."""
    match call:
        case ast.Call(ast.Call(ast.Name("<member_entry"), [holder, ast.Constant("push"), _]), [item]):
            if type(holder) is ast.Name and not any(islice(ast.walk(item), _MOST_REPEATED_NODES, None)):
                kind = b.operation("type", node.at, holder)
                is_other = b.is_not(kind, b.load(OPERATION_PREFIX + "List", node.at), node.at)
                return b.node(ast.IfExp, node.at, is_other, call, b.operation("push", node.at, holder, item))
    return call


def _passed(b: Builder, node: _Passed) -> ast.expr:
    node.place, node.temporary = place_of(b, node.target), b.temporary()
    at, target = node.at, node.target
    if type(target) is not tree.Name:
        out = b.operation("out_at", at, *node.place.parts)
    elif (tried := access.read_or_unset(b, b.resolution.variables[target], at)) is None:
        out, node.may_have_address = b.operation("make_out", at, b.value(target)), False
    else:
        outside = b.operation("out_of_unset", at, b.constant(target.text, at))
        out = access.if_set(b, tried, b.operation("make_out", at, tried), outside, at)
    return b.node(ast.NamedExpr, node.at, b.node(ast.Name, node.at, node.temporary, ast.Store()), out)


def _stray_out(b: Builder, node: tree.Out) -> ast.expr:
    raise b.error("'&' marks an out-parameter, so it can only stand before an argument of a C call", node.at)


VALUES: dict[type, Callable[[Builder, Any], ast.expr]] = {
    tree.Call: _call,
    _Passed: _passed,
    tree.Out: _stray_out,
    tree.New: lambda b, node: b.operation("construct", node.at, *b.values([node.callee, *node.arguments])),
    tree.Operation: lambda b, node: b.operation(_OPERATIONS[node.word], node.at, b.value(node.operand)),
}
STATEMENTS: dict[type, Callable[[Builder, Any, Destination], None]] = {}
