"""What a script reaches from `import "python:…"`: objects that behave as in Python, and calls with keywords."""

from __future__ import annotations

import operator
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import islice
from numbers import Complex, Number, Real
from typing import TYPE_CHECKING, Any, NoReturn, Self
from weakref import WeakValueDictionary

from rune import _native
from rune._native import Box, Object, data_of, keys_of, peek
from rune.errors import RuneError
from rune.python import selection
from rune.python.calls import call_with_names
from rune.python.copies import Exchange
from rune.python.errors import message_of
from rune.python.objects import PythonKind, takes_one_argument
from rune.runtime import output
from rune.runtime.failures import Thrown, release_frames
from rune.runtime.foreign import ForeignKind
from rune.runtime.guard import guarded
from rune.runtime.showing import show

if TYPE_CHECKING:
    from rune.runtime.values import Value

#: The objects with a `__del__` that scripts have been given, such as files, the oldest first.
finalizable: WeakValueDictionary[int, Any] = WeakValueDictionary()


class _Exchange(Exchange):
    def wrap(self, value: object) -> Box:
        if hasattr(type(value), "__del__") and type(value).__weakrefoffset__:
            finalizable[id(value)] = value
        return (_CALLABLE if callable(value) else _OBJECT).wrap(value)

    def adapt(self, function: Value) -> Callable[..., object]:
        return _ScriptFunction(function, self)


def run(step: Callable[..., object], *values: Value, is_read: bool = False) -> Value:
    """Take a step in Python, with Rune's values and for one. `is_read` says that Python holds the result."""
    exchange = _Exchange()
    try:
        arguments = [exchange.to_python(value) for value in values]
        _flush()
        try:
            result = step(*arguments)
        finally:
            exchange.write_back()
            _flush()
        converted = exchange.to_rune(result)
        if is_read:
            exchange.write_back_when_dropped()
        return converted
    except Exception as raised:
        _throw(raised)
    except SystemExit as ending:
        if ending.code is not None and not isinstance(ending.code, int):
            output.write_error(f"{ending.code}\n")
            ending.code = 1
        raise
    finally:
        exchange.close()


def _throw(raised: Exception) -> NoReturn:
    """A script catches Python's exception as the value of an error."""
    if isinstance(raised, RuneError | RecursionError | MemoryError):
        raise raised
    release_frames(raised)
    raise Thrown(_Exchange().wrap(raised), message_of(raised)) from raised


def _flush() -> None:
    """The script's output, Python's and that of a program that it starts are to come out in order."""
    output.flush()
    if sys.stdout is not None and not sys.stdout.closed:
        sys.stdout.flush()


class _ScriptFunction(_native.Proxy):
    """A Rune function that Python's library calls."""

    def __new__(cls, function: Value, exchange: Exchange) -> Self:
        return super().__new__(cls, function)

    def __init__(self, function: Value, exchange: Exchange) -> None:
        self.__name__ = (type(function) is _native.Function and _native.routine_of(function).name) or "<lambda>"
        self._exchange = exchange

    def __call__(self, /, *arguments: object, **named: object) -> object:
        exchange = _Exchange(self._exchange)
        values = [exchange.to_rune(argument) for argument in (*arguments, *named.values())]
        _flush()
        result = guarded(call_with_names, self._rune_value, values, list(named))
        _flush()
        exchange.write_back()
        return exchange.to_python(result)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ScriptFunction) and bool(self._rune_value == other._rune_value)

    def __hash__(self) -> int:
        return hash(self._rune_value)


class _Call:
    """The entry point of a Python callable. A lone object is an argument, unless `by_name` says that it holds them."""

    __slots__ = ("_function",)

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function

    def __call__(self, *values: Value) -> Value:
        if len(values) == 1 and type(values[0]) is tuple:
            keys, items = values[0]
            return run(partial(_call_with_keys, self._function, keys), *items)
        return run(self._function, *values)

    @property
    def signature(self) -> Self:
        return self

    def named(self, given: Object) -> list[tuple[list[Value], list[Value]]]:
        keys = keys_of(given)
        return [(keys, [peek(given, key) for key in keys])]


def _call_with_keys(function: Callable[..., object], keys: list[Value], *items: object) -> object:
    pairs = list(zip(keys, items, strict=True))
    positional = [item for key, item in pairs if not isinstance(key, str)]
    named = {key: item for key, item in pairs if isinstance(key, str)}
    try:
        return function(*positional, **named)
    except TypeError:
        if positional or not _needs_them_whole(function, named):
            raise
    return function(named)


def _needs_them_whole(function: Callable[..., object], named: dict[str, object]) -> bool:
    """Whether the names leave out the one argument that it needs, as in `json.dumps(a: 1)`."""
    import inspect

    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return False
    needed = [
        each.name
        for each in signature.parameters.values()
        if each.default is each.empty and each.kind < each.VAR_POSITIONAL
    ]
    return len(needed) == 1 and needed[0] not in named and takes_one_argument(function)


class _LibraryKind(PythonKind, ForeignKind):
    def run(self, step: Callable[..., object], *values: Value) -> Value:
        return run(step, *values)

    def get(self, box: Box, key: Value) -> Value:
        return run(selection.select, box, key, is_read=True)

    def set(self, box: Box, key: Value, value: Value) -> None:
        run(selection.store, box, key, value)

    def delete(self, box: Box, key: Value) -> None:
        run(selection.delete, box, key)

    def member_entry(self, box: Box, name: str, count: int) -> Callable[..., Value]:
        try:
            if not selection.lacks_method_of_list(data_of(box), name):
                return _Call(selection.method(data_of(box), name))
        except Exception as raised:
            _throw(raised)
        return _native.entry(_native.list_from(self.walk(box))[name], count)

    def entry(self, box: Box, count: int) -> Callable[..., Value]:
        return _Call(data_of(box))

    def keys(self, box: Box) -> list[Value]:
        return list(run(selection.keys, box))

    def walk(self, box: Box) -> Iterator[Value]:
        """A mapping gives pairs, as an object does."""
        holder = data_of(box)
        return self.each(lambda: iter(holder.items() if isinstance(holder, Mapping) else holder))

    def unpacked(self, box: Box, count: int) -> list[Value]:
        """For `(a, b) = box`."""
        items = list(islice(self.walk(box), count + 1))
        if len(items) != count:
            found = f"more than {count}" if len(items) > count else len(items)
            raise RuneError(f"cannot unpack a Python {type(data_of(box)).__name__} of {found} into {count} names")
        return items

    def prefix(self, sign: str, box: Box) -> Value:
        return run(operator.not_, box) if sign == "!" else super().prefix(sign, box)

    def show(self, box: Box) -> str:
        return str(run(str, box))

    def number_of(self, box: Box) -> Value:
        value = data_of(box)
        is_decimal = isinstance(value, Number) and not isinstance(value, Complex)
        return value if is_decimal or isinstance(value, Real) else box

    def content_of(self, box: Box) -> Value:
        return run(operator.methodcaller("tolist"), box) if hasattr(type(data_of(box)), "tolist") else box

    def for_pushing(self, box: Box) -> Box:
        return _LIST_HOLDER.wrap(data_of(box))

    def as_c_value(self, box: Box) -> Value:
        """Only C's use of a buffer locks it, so that a script can still resize or close one."""
        value = data_of(box)
        if isinstance(value, os.PathLike):
            return os.fsdecode(value)
        return box if callable(value) else _native.buffer_to_rune(value)


class _CallableKind(_LibraryKind):
    name = "function"
    takes_outs = True  # For the commas of its calls, which it sees as a C function does.


class _ListHolderKind(_LibraryKind):
    """Copying the list for each `groups[key].push(x)` would make a loop of them quadratic."""

    def get(self, box: Box, key: Value) -> Value:
        def select(holder: object, key: object) -> object:
            found = selection.select(holder, key)
            return _native.Proxy(_LIVE_LIST.wrap(found)) if type(found) is list else found

        return run(select, box, key, is_read=True)


class _LiveListKind(_LibraryKind):
    """Python's own list, which `push` gives in turn. Its other members are those of a copy."""

    def get(self, box: Box, key: Value) -> Value:
        return _native.select(run(lambda items: items, box, is_read=True), key)

    def member_entry(self, box: Box, name: str, count: int) -> Callable[..., Value]:
        if (name, count) == ("push", 1):
            return lambda item: run(list.append, box, item) or box
        return _native.entry(self.get(box, name), count)

    def content_of(self, box: Box) -> Value:
        return run(list, box)

    def show(self, box: Box) -> str:
        return show(self.content_of(box))


_OBJECT, _CALLABLE, _LIST_HOLDER, _LIVE_LIST = _LibraryKind(), _CallableKind(), _ListHolderKind(), _LiveListKind()
