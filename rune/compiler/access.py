"""Reading and writing variables and keys."""

from __future__ import annotations

import ast

from rune.compiler.builder import Builder, is_settled
from rune.compiler.variables import Global, Local, Variable
from rune.program.names import BUILT_IN_METHODS, FILE_PREFIX, OPERATION_PREFIX, OWN_NAME_SEPARATOR, VARIABLE_PREFIX
from rune.syntax import tree
from rune.syntax.items import At

THIS_FUNCTION = "<function>"

_MEMBERS_OF_TEXT = BUILT_IN_METHODS | {"length"}


def _attribute(b: Builder, holder: ast.expr, name: str, at: At) -> ast.expr:
    return b.node(ast.Attribute, at, holder, name, ast.Load())


def _set_attribute(b: Builder, holder: ast.expr, name: str, value: ast.expr, at: At) -> None:
    b.emit(ast.Assign, at, [b.node(ast.Attribute, at, holder, name, ast.Store())], value)


def _slot(b: Builder, local: Local, at: At) -> tuple[ast.expr, ast.expr]:
    return b.load(THIS_FUNCTION, at), b.constant(b.info.captures[local], at)


def cell_of(b: Builder, local: Local, at: At) -> ast.expr:
    if local in b.info.captures:
        return b.operation("captured_cell", at, *_slot(b, local, at))
    return b.load(local.spelling, at)


def read(b: Builder, variable: Variable, at: At) -> ast.expr:
    if isinstance(variable, Global):
        key = VARIABLE_PREFIX + variable.spelling
        return _attribute(b, b.load(FILE_PREFIX + variable.path, at), key, at) if variable.path else b.load(key, at)
    if variable in b.info.captures:
        return b.operation("captured", at, *_slot(b, variable, at))
    if variable.is_shared:
        return _attribute(b, b.load(variable.spelling, at), variable.name, at)
    tried = read_or_unset(b, variable, at)
    shadowed = b.load(VARIABLE_PREFIX + variable.name, at)
    return b.load(variable.spelling, at) if tried is None else if_set(b, tried, tried, shadowed, at)


def read_or_unset(b: Builder, variable: Variable, at: At) -> ast.expr | None:
    """For a variable that may have no value yet, its value or else the mark for that; None if it surely has one."""
    unset = b.load(OPERATION_PREFIX + "unset", at)
    if isinstance(variable, Global):
        key = b.constant(VARIABLE_PREFIX + variable.spelling, at)
        return None if variable.path else b.operation("global_or", at, key, unset)
    if variable.is_shared:
        return b.operation("cell_or", at, cell_of(b, variable, at), unset) if variable.is_made_early else None
    if not variable.is_implicit or any(variable in assigned for assigned in b.assigned):
        return None
    b.read_unassigned.add(variable)
    return b.load(variable.spelling, at)


def if_set(b: Builder, tried: ast.expr, value: ast.expr, otherwise: ast.expr, at: At) -> ast.expr:
    return b.node(ast.IfExp, at, b.is_not(tried, b.load(OPERATION_PREFIX + "unset", at), at), value, otherwise)


def write(b: Builder, variable: Variable, value: ast.expr, at: At) -> None:
    if isinstance(variable, Global):
        key = VARIABLE_PREFIX + variable.spelling
        if variable.path:
            _set_attribute(b, b.load(FILE_PREFIX + variable.path, at), key, value, at)
        else:
            b.stored_globals[key] = None
            b.store(key, value, at)
    elif variable in b.info.captures:
        b.emit(ast.Expr, at, b.operation("set_captured", at, *_slot(b, variable, at), value))
    elif variable.is_shared:
        _set_attribute(b, b.load(variable.spelling, at), "content", value, at)
    else:
        b.store(variable.spelling, value, at)
        b.assigned[-1].add(variable)


def initialise(b: Builder, variable: Variable, value: ast.expr, at: At) -> None:
    """The first value, from a declaration, a parameter or a turn of a loop."""
    if isinstance(variable, Local) and variable.is_shared and not variable.is_made_early:
        b.store(variable.spelling, b.operation("make_cell", at, value), at)
    else:
        write(b, variable, value, at)


def renew_cell(b: Builder, local: Local, at: At) -> None:
    """Part the variable from the functions that have captured it so far."""
    b.store(local.spelling, b.operation("make_cell", at, read(b, local, at)), at)


def is_stable(value: ast.expr) -> bool:
    """Whether no expression can change it: assignments are statements, and no other function sees a plain local."""
    is_local = type(value) is ast.Name and value.id[0] != VARIABLE_PREFIX and OWN_NAME_SEPARATOR in value.id
    return is_local or is_settled(value)


def subject_of(node: tree.Node) -> str:
    """How a message names the value of a variable or a chain of selections; empty for anything else."""
    node = tree.unchecked(node)
    steps: list[str] = []
    while type(node) is tree.Select and len(steps) < 4:
        key = node.key.value if type(node.key) is tree.Literal else None
        is_word = isinstance(key, str) and key.isidentifier()
        steps.append(f".{key}" if is_word else f"[{node.key.text}]" if type(node.key) is tree.Name else _index(key))
        node = tree.unchecked(node.holder)
    if type(node) is tree.Call and steps and type(node.callee) is tree.Name:
        return f"{node.callee.text}(…){''.join(reversed(steps))}"
    return node.text + "".join(reversed(steps)) if type(node) is tree.Name else ""


def _index(key: object) -> str:
    return f"[{key}]" if type(key) is int and abs(key) < 2**64 else "[…]"


def is_computed(value: ast.expr) -> bool:
    """Whether Python cannot fold it into a constant, and so will not warn of what is done with it."""
    return isinstance(value, ast.Name | ast.Attribute | ast.Subscript | ast.Call)


def _name_in(key: ast.expr) -> str:
    return key.value if type(key) is ast.Constant and isinstance(key.value, str) and key.value.isidentifier() else ""


def select(b: Builder, node: tree.Select, holder: ast.expr, key: ast.expr) -> ast.expr:
    """Python's own subscript is quickest, but it would find no member of a string, and index one in Python's way."""
    name, subject = _name_in(key), subject_of(node.holder)
    if name and name not in _MEMBERS_OF_TEXT and is_computed(holder):
        return b.node(ast.Subscript, node.at, holder, key, ast.Load(), subject=f"{subject}\n{name}")
    return b.operation("select", node.at, holder, key, subject=subject)


def store_key(b: Builder, node: tree.Select, holder: ast.expr, key: ast.expr, value: ast.expr) -> None:
    subject = subject_of(node.holder)
    # Python evaluates the value of an assignment before its target.
    if (is_stable(holder) and is_stable(key)) or is_stable(value):
        target = b.node(ast.Subscript, node.at, holder, key, ast.Store(), subject=f"{subject}\n{_name_in(key)}")
        b.emit(ast.Assign, node.at, [target], value)
    else:
        b.emit(ast.Expr, node.at, b.operation("store", node.at, holder, key, value, subject=subject))
