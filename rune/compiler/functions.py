"""Functions. Each becomes a Python function of its own, with no Python closure: what it captures, it holds by links."""

from __future__ import annotations

import ast
from collections.abc import Callable
from types import CodeType
from typing import Any

from rune.compiler import access, blocks
from rune.compiler.assignments import NEW_OBJECT, export
from rune.compiler.builder import Builder, Compilation, Destination, Fate
from rune.compiler.variables import FunctionInfo, Local, Scope
from rune.program import CompiledFunction
from rune.program.names import OPERATION_PREFIX, visible_name
from rune.syntax import tree
from rune.syntax.items import At

# Enough for any suggestion, and it keeps a generated file of thousands of functions linear.
_MOST_NAMES_NOTED = 100


def compile_function(compilation: Compilation, info: FunctionInfo, body: tree.Block, name: str | None) -> int:
    """Add it to the program, and give its index there."""
    b = Builder(compilation, info)
    at = body.at
    _prepare_parameters(b, at)
    with b.apart() as code, b.nested(2 if info.way_out else 0, at):
        blocks.run_block(b, body, Fate.RETURN)
    b.code += code if info.way_out is None else _with_way_out(b, info.way_out, code, at)
    if b.stored_globals:
        b.code.insert(0, b.node(ast.Global, at, list(b.stored_globals)))
    parameters = tuple(local.name for local in info.parameters)
    captured = tuple(local.name for local in info.captures)
    compiled = _python_code(b, name, at)
    outline = b"" if info.node is None else compilation.outline(info)
    compilation.functions.append(
        CompiledFunction(
            compiled,
            name,
            parameters,
            captured,
            info.is_constructor,
            list(b.subjects),
            _names_in_sight(b),
            info.node.defaults if info.node else 0,
            outline,
        )
    )
    return len(compilation.functions) - 1


def _prepare_parameters(b: Builder, at: At) -> None:
    for local in b.info.parameters:
        if local.is_shared:
            access.initialise(b, local, b.load(local.spelling, at), at)
    if b.info.self_variable is not None:
        value = b.load(NEW_OBJECT, at)
        if b.info.inherits_self is not None:
            value = b.node(ast.BoolOp, at, ast.Or(), [value, access.read(b, b.info.inherits_self, at)])
        access.initialise(b, b.info.self_variable, value, at)


def _with_way_out(b: Builder, way_out: Local, code: list[ast.stmt], at: At) -> list[ast.stmt]:
    with b.apart() as wrapped:
        access.initialise(b, way_out, b.node(ast.List, at, [b.constant(True, at)], ast.Load()), at)
        token = access.read(b, way_out, at)
        leaving = [b.node(ast.Return, at, b.operation("left_with", at, token))]
        handler = b.node(ast.ExceptHandler, at, b.load(OPERATION_PREFIX + "Leave", at), None, leaving)
        close = b.node(ast.Expr, at, b.call(b.node(ast.Attribute, at, token, "clear", ast.Load()), [], at))
        b.emit(ast.Try, at, code, [handler], [], [close])
    return wrapped


def _python_code(b: Builder, name: str | None, at: At) -> CodeType:
    info = b.info
    spellings = [
        *([access.THIS_FUNCTION] if info.captures else []),
        *([local.spelling for local in info.parameters] or ["<ignored>"]),
        *([NEW_OBJECT] if info.is_constructor else []),
    ]
    arguments = ast.arguments([], [b.node(ast.arg, at, spelling) for spelling in spellings], None, [], [], None, [])
    definition = b.node(ast.FunctionDef, at, f"<{name or 'rune'}>", arguments, b.code, [])
    module = compile(ast.Module([definition], []), b.compilation.source.name, "exec", dont_inherit=True)
    return next(constant for constant in module.co_consts if isinstance(constant, CodeType))


def _names_in_sight(b: Builder) -> list[str]:
    names = [visible_name(spelling) for spelling in b.ever_held if spelling[0] != "<"]
    scope: Scope | None = b.info.scope.parent
    while scope is not None and len(names) < _MOST_NAMES_NOTED:
        names += [local.name for local in scope.locals[:_MOST_NAMES_NOTED]]
        scope = scope.parent
    return list(dict.fromkeys(names))


def _function(b: Builder, node: tree.Function) -> ast.expr:
    info = b.resolution.functions[node]
    routine = b.placeholder(compile_function(b.compilation, info, node.body, node.name), node.at)
    return b.operation(
        "make_function", node.at, routine, *[access.cell_of(b, local, node.at) for local in info.captures]
    )


def _declare_function(b: Builder, node: tree.DeclareFunction, destination: Destination) -> None:
    if b.resolution.functions[node.function].hoisted_in is None:
        access.write(b, b.resolution.variables[node.name], b.value(node.function), node.at)
    export(b, node.name)
    b.deliver_null(destination, node.at)


def _return(b: Builder, node: tree.Return, destination: Destination) -> None:
    way_out = b.resolution.far_returns.get(node)
    if way_out is None:
        b.statement(node.value, Fate.RETURN)
    else:
        value = b.value(node.value)
        b.emit(ast.Raise, node.at, b.operation("leave", node.at, access.read(b, way_out, node.at), value), None)


VALUES: dict[type, Callable[[Builder, Any], ast.expr]] = {tree.Function: _function}
STATEMENTS: dict[type, Callable[[Builder, Any, Destination], None]] = {
    tree.DeclareFunction: _declare_function,
    tree.Return: _return,
}
