"""Kept objects and functions: making, binding, freeing, applying and forcing them, here and from core Rune."""

from __future__ import annotations

from rune._native import (
    Box,
    Function,
    Object,
    check_stack,
    data_of,
    entry,
    make_box,
    poke,
    routine_of,
    select,
)
from rune.errors import RuneError
from rune.lazy import contexts
from rune.lazy.contexts import PLAIN, Table, table_of
from rune.lazy.operators import LazyKind, is_lazy
from rune.lazy.showing import shortened, shown
from rune.lazy.symbols import name_of
from rune.lazy.tree import PUBLIC, is_empty
from rune.runtime.calls import bind, gather, look_up, spreader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from rune.lazy.contexts import Outside
    from rune.lazy.tree import Code
    from rune.runtime.values import Value


class _ContextKind(LazyKind):
    """A context as core Rune sees it."""

    def __init__(self, name: str) -> None:
        self.name = name

    def get(self, box: Box, key: Value) -> Value:
        return contexts.settled(contexts.member(box, key)) if isinstance(key, str) else None

    def set(self, box: Box, key: Value, value: Value) -> None:
        contexts.store_member(box, key, value)

    def keys(self, box: Box) -> list[Value]:
        written = [written.name for written in data_of(box).code.written()]
        names = dict.fromkeys([*written, *contexts.names_in(box)])
        return [name for name in names if contexts.access_of(box, name) == PUBLIC]

    def walk(self, box: Box) -> None:
        return None

    def entry(self, box: Box, count: int) -> Callable[..., Value]:
        return bind(look_up if self is _FILE else _call_from_core, box)

    def show(self, box: Box) -> str:
        check_stack()
        return shown(box)


_FILE, _FUNCTION, _TRANSIENT, _LAZY = map(_ContextKind, ("object", "function", "transient", "lazy object"))


def _kind(bracket: str, parameters: Sequence[str]) -> LazyKind:
    return _FUNCTION if parameters else _LAZY if bracket == "{" else _TRANSIENT


def make_top(outside: Outside, nothing: Code) -> Box:
    """The context of a file. It has no body of its own, and reading it runs nothing, as with any `{ }`."""
    return make_box(_FILE, Table(outside, nothing, "{", ()))


def keep(context: Box, code: Code, bracket: str, parameters: tuple[str, ...] = ()) -> Box:
    return contexts.inner_context(_kind(bracket, parameters), context, code, bracket, parameters)


def _copy(original: Box, parameters: tuple[str, ...]) -> Box:
    return contexts.copy_context(_kind(data_of(original).bracket, parameters), original, parameters)


def bind_name(context: Box, code: Code, parameters: tuple[str, ...]) -> Box:
    """`x -> name`, which extends the object that the name holds, if it holds one."""
    name = code.node[2]
    if name not in parameters and not contexts.is_parameter(context, name) and contexts.holder_of(context, name):
        original = contexts.held(context, name)
        if table := table_of(original):
            return _copy(original, parameters + table.parameters)
    return keep(context, code, PLAIN, parameters)


def free(name: str, function: Value) -> Box:
    table = table_of(function)
    if table is None or name not in table.parameters:
        raise RuneError(f"cannot free '{name}': {shortened(shown(function))} has no parameter of that name")
    index = table.parameters.index(name)
    return _copy(function, table.parameters[:index] + table.parameters[index + 1 :])


def force(context: Box, value: Value) -> Value:
    if table := table_of(value):
        return table.code.run(value)
    name = name_of(value)
    return value if name is None else contexts.read(context, name)


def _selected(holder: Value, key: Value) -> Value:
    """`holder.key`, without running a transient."""
    if table_of(holder) and isinstance(key, str):
        return contexts.member(holder, key)
    if holder is None or isinstance(holder, int | float) or is_lazy(holder):
        return None
    if type(holder) is str and type(key) is int:
        return holder[key] if key < len(holder) else None
    return select(holder, key)


def select_path(holder: Value, keys: tuple[Value, ...]) -> Value:
    for key in keys:
        holder = _selected(holder, key)
    return holder


def read_member(holder: Value, key: Value) -> Value:
    """Only a name runs the transient that it holds. An item of a list is no name."""
    value = _selected(holder, key)
    return contexts.settled(value) if table_of(holder) else value


def _entered(function: Box, values: Sequence[Value]) -> Box:
    """A copy of the function with these as its first arguments."""
    parameters = data_of(function).parameters
    copy = _copy(function, parameters[len(values) :])
    data_of(copy).entered += parameters[: len(values)]
    for name, value in zip(parameters, values, strict=False):
        poke(copy, name, value)
    return copy


def apply(context: Box, callee: Value, arguments: tuple[Code, ...], may_stay_open: bool) -> Value:
    while arguments and callee is not None:
        table = table_of(callee)
        if table is None or not table.parameters:
            callee, arguments = _call_core(context, callee, arguments[0], may_stay_open), arguments[1:]
            continue
        count = len(table.parameters)
        if table.bracket == PLAIN and len(arguments) >= count:
            callee = table.code.run(_entered(callee, [contexts.delayed(code, context) for code in arguments[:count]]))
        else:
            callee = _entered(callee, [code.run(context) for code in arguments[:count]])
        arguments = arguments[count:]
    return callee


def _call_core(context: Box, callee: Value, argument: Code, may_stay_open: bool) -> Value:
    """Call a function of core Rune or of C."""
    if type(callee) not in (Function, Object, Box) or is_lazy(callee):
        raise RuneError(f"too many arguments: {shortened(shown(callee))} takes none")
    before = contexts.misses_so_far(context)
    values = _as_arguments(callee, argument, argument.run(context))
    try:
        return spreader(len(values))(entry(callee, len(values)), [*values])
    except RuneError:
        # `root = sqrt x` may come before `x`, as `twice = 2 * x` may, although C refuses `_` for a number.
        if may_stay_open and None in values and contexts.missed_since(context, before):
            return None
        raise


def _as_arguments(callee: Value, argument: Code, value: Value) -> list[Value]:
    """A list written in the call is its arguments, so that two characters stay two and `format` sees the commas."""
    if type(callee) is Function and len(routine_of(callee).parameters) == 1:
        return [value]
    match argument.node:
        case ("list", *_):
            return list(value)
        case ("group", _, "(", body) if is_empty(body):
            return []
    return [value]


def _call_from_core(callee: Box, *arguments: Value) -> Value:
    """`f(a, b)` fills two parameters where there are just two, and is otherwise one list, as in core Rune."""
    table: Table = data_of(callee)
    if table.parameters:
        callee = _entered(callee, arguments if len(arguments) == len(table.parameters) else [gather(arguments)])
        if table.bracket != PLAIN or data_of(callee).parameters:
            return callee
    return table.code.run(callee)
