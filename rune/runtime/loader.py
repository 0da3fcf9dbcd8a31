"""Making a compiled program callable in a scope."""

from __future__ import annotations

import marshal
import sys

from rune._native import Routine, make_object, shape_of
from rune.runtime.calls import adapt
from rune.runtime.defaults import give_defaults
from rune.runtime.frames import CodeNotes
from rune.runtime.threads import CONSTRUCTOR

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from rune.base.source import Source
    from rune.program import CompiledFunction, Program
    from rune.runtime.scopes import Scope
    from rune.runtime.values import Value

_python_function: Callable[..., Callable[..., Value]] = type(lambda: None)


def load_program(program: Program, source: Source, scope: Scope) -> Callable[[], Value]:
    """The function that runs the file. Inner functions come first in a program, so each finds its own ready."""
    routines: list[Routine] = []
    for function in program.functions:
        routines.append(_routine(function, source, scope, routines))
    scope.declare(program.declared)
    return routines[-1].body


def _routine(function: CompiledFunction, source: Source, scope: Scope, earlier: list[Routine]) -> Routine:
    code, name, parameters, is_constructor = function.code, function.name, function.parameters, function.is_constructor
    constants = [_constant(value, earlier) if type(value) is bytes else value for value in code.co_consts]
    title = (f"'{name}'" if name else "a function") if name is not None else ""
    notes = CodeNotes(source, title, function.subjects, function.variable_names, function.outline)
    code = code.replace(co_consts=(*constants, notes))
    most = max(len(parameters), 1)
    least = most if most > 1 else 0
    body = _python_function(code, scope.variables, None, (None,) * (most - least + is_constructor))
    if function.defaults:
        least = most - function.defaults
        give_defaults(body, title, parameters, least, is_constructor)
    info = CONSTRUCTOR if is_constructor else None
    return Routine(name or "", parameters, body, adapt, least, most, function.captured, info)


def _constant(placeholder: bytes, routines: list[Routine]) -> Value:
    """Rune has no bytes literals, so a bytes constant stands for a routine, by index, or a shape, by its keys."""
    meaning = marshal.loads(placeholder)
    if type(meaning) is int:
        return routines[meaning]
    keys = [sys.intern(key) for key in meaning]
    return shape_of(*keys) or (
        lambda *values: make_object(*[item for pair in zip(keys, values, strict=True) for item in pair])
    )
