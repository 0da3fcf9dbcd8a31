"""Values on their way between Python and Rune, and calls in both directions."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from numbers import Integral, Real
from typing import Any, Generic, TypeVar

from rune import _native
from rune._native import Box, Function, List, Object, data_of, keys_of, kind_of, make_box, peek
from rune.api import buffers
from rune.errors import RuneError
from rune.runtime.failures import Thrown
from rune.runtime.ranges import RANGE, integers_of, make_range
from rune.runtime.values import HEAP_TYPES, TYPE_NAMES, Kind, as_bytes

_T = TypeVar("_T")
# These are the same value on both sides.
PLAIN_TYPES = frozenset([type(None), bool, int, float, str])


class Ref(Generic[_T]):
    """What `&x` is in a script. Pass it for a `T *`, then read `value`."""

    __slots__ = ("value",)

    def __init__(self, value: _T | None = None) -> None:
        self.value: Any = value

    def __repr__(self) -> str:
        return f"Ref({self.value!r})"


class Proxy:
    """A Rune value in Python, which it keeps alive. Each subclass names the `type(x)`s that it stands for."""

    __slots__ = ("_rune_value",)
    _rune_value: Any
    _by_type: dict[str, type[Proxy]] = {}  # noqa: RUF012

    def __init_subclass__(cls, types: Sequence[str] = ()) -> None:
        Proxy._by_type.update(dict.fromkeys(types, cls))

    def __init__(self, value: Any) -> None:
        object.__setattr__(self, "_rune_value", value)

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError(f"{self!r} belongs to this process, and cannot be copied or pickled")


def to_python(value: Any) -> Any:
    if type(value) not in HEAP_TYPES:
        return b"" if isinstance(value, bytes) and not len(value) else value
    kind = kind_of(value)
    if isinstance(kind, _PythonKind):
        return data_of(value)
    if isinstance(kind, buffers.BufferKind) and not data_of(value).owned:
        return peek(value, "exporter")
    if kind is RANGE:
        return integers_of(value)
    return Proxy._by_type.get(kind.name if kind else TYPE_NAMES[type(value)], Proxy._by_type["value"])(value)


def to_rune(value: Any) -> Any:
    return value if type(value) in PLAIN_TYPES else Crossing().convert(value)


class Crossing:
    """Copies Python's containers into Rune, and can afterwards bring back what changed in the copies."""

    def __init__(self) -> None:
        self._copies: dict[int, tuple[Any, Any]] = {}
        self._unfilled: list[tuple[Any, Any]] = []
        # For each container: itself, its copy, and its keys and items as each side had them.
        self._filled: list[tuple[Any, Any, dict[Any, tuple[Any, Any, Any]]]] = []

    def convert(self, value: Any) -> Any:
        """Nothing recurses, so any depth is fine, and so are cycles."""
        converted = self._shallow(value)
        while self._unfilled:
            original, copy = self._unfilled.pop()
            pairs = original.items() if isinstance(original, Mapping) else enumerate(original)
            entries = {self._shallow(key): (key, item, self._shallow(item)) for key, item in pairs}
            for key, (_, _, item) in entries.items():
                copy[key] = item
            self._filled.append((original, copy, entries))
        return converted

    def _shallow(self, value: Any) -> Any:
        if type(value) in TYPE_NAMES:
            return as_bytes(value) if type(value) is bytes else value
        if isinstance(value, Proxy):
            return value._rune_value
        if not isinstance(value, dict | list | tuple):
            return _single(value)
        if id(value) not in self._copies:
            self._copies[id(value)] = value, _native.make_object() if isinstance(value, dict) else _native.make_list()
            self._unfilled.append(self._copies[id(value)])
        return self._copies[id(value)][1]

    def copy_back(self, as_plain: bool) -> None:
        """With `as_plain`, new objects and lists come as dicts and lists."""
        originals = {id(copy): original for original, copy in self._copies.values()}

        def item_for(value: Any, entry: tuple[Any, Any, Any] | None) -> Any:
            if entry is not None and _is_same(entry[2], value):
                return entry[1]
            if id(value) in originals:
                return originals[id(value)]
            if as_plain and type(value) is List:
                return [item_for(item, None) for item in value]
            if as_plain and type(value) is Object:
                return {key: item_for(peek(value, key), None) for key in keys_of(value)}
            return to_python(value)

        for original, copy, entries in self._filled:
            items = dict(enumerate(copy)) if type(copy) is List else {key: peek(copy, key) for key in keys_of(copy)}
            if list(items) == list(entries) and all(_is_same(entries[key][2], items[key]) for key in items):
                continue
            fresh = {key: item_for(value, entries.get(key)) for key, value in items.items()}
            if isinstance(original, list):
                original[:] = fresh.values()
            elif isinstance(original, dict):
                original.clear()
                original.update({entries[key][0] if key in entries else to_python(key): fresh[key] for key in fresh})


def _is_same(before: Any, after: Any) -> bool:
    return before is after or (type(before) is type(after) and type(after) in PLAIN_TYPES and before == after)


def _wrapped(value: Any) -> Box:
    return make_box(_OTHER, value, (id(value),))


def _single(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return str.__str__(os.fsdecode(value))
    if isinstance(value, bytes):
        return as_bytes(bytes(memoryview(value)))
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, complex):
        return _native.make_list(float(value.real), float(value.imag))
    if isinstance(value, range) and value.step == 1:
        return make_range(value.start, "until", value.stop)
    if callable(value):
        # Each read of a method makes a new object, and C must get the same pointer for them all.
        owner = getattr(value, "__self__", None)
        method = getattr(value, "__func__", None)
        identity = (id(value),) if owner is None else (id(owner), id(method), getattr(value, "__name__", None))
        return make_box(_CALLABLE, value, identity)
    try:
        buffer = memoryview(value)
    except (TypeError, ValueError):
        return _wrapped(value)
    if buffer.format == "?" and buffer.readonly and not buffer.ndim:
        return bool(value)
    return make_box(_UNUSABLE_BUFFER, value) if buffers.why_unusable(buffer) else buffers.as_array(buffer, value)


def call_from_python(callee: Any, arguments: Sequence[Any], named: Mapping[str, Any]) -> Any:
    holder = _native.routine_of(callee) if type(callee) is Function else kind_of(callee)
    is_c = holder is not None and bool(holder.takes_outs)
    if holder is not None and holder.name == "C.handle":  # What comes back must be the container, and no copy.
        arguments = [_wrapped(item) if isinstance(item, dict | list | tuple) else item for item in arguments]
    crossing = Crossing()
    given = [*arguments, *named.values()]
    values = [
        _native.make_out(crossing.convert(item.value)) if is_c and isinstance(item, Ref) else crossing.convert(item)
        for item in given
    ]
    if named:
        keys = [*range(len(arguments)), *named]
        result = callee(_native.make_object(*[part for pair in zip(keys, values, strict=True) for part in pair]))
    else:
        result = _native.entry(callee, len(values))(*values)
    crossing.copy_back(as_plain=is_c)
    for item, value in zip(given, values, strict=True):
        if type(value) is _native.Out:
            item.value = to_python(value.value)
    return to_python(result)


def _run_python(step: Callable[..., Any], *arguments: Any) -> Any:
    """What the host's code raises becomes an error that a script can catch, and its cause."""
    try:
        return to_rune(step(*arguments))
    except Thrown as thrown:
        thrown.value = to_rune(thrown.value)
        raise
    except (RuneError, RecursionError):
        raise
    except Exception as error:
        raise RuneError(f"{type(error).__name__}: {error}".removesuffix(": ")) from error


def _call_python(function: Callable[..., Any], *values: Any) -> Any:
    arguments = [to_python(value) for value in values]
    if len(values) == 1 and type(values[0]) in (List, Object) and _needs_several(function):
        if type(values[0]) is List:
            return _run_python(function, *arguments[0])
        positional = [item for key, item in arguments[0].items() if not isinstance(key, str)]
        named = {key: item for key, item in arguments[0].items() if isinstance(key, str)}
        return _run_python(partial(function, **named), *positional)
    return _run_python(function, *arguments)


def _needs_several(function: Callable[..., Any]) -> bool:
    """Then, as for a Rune function, a lone list or object holds its arguments."""
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return True
    except ValueError:  # It does not tell its signature.
        pass
    return False


class _PythonKind(Kind):
    """Any other Python object. A name selects a public attribute, and any other key an item."""

    name = "Python object"

    def get(self, box: Box, key: Any) -> Any:
        holder = data_of(box)
        if isinstance(key, str) and not isinstance(holder, Mapping):
            return _run_python(getattr, holder, _public(key))
        return _run_python(lambda: holder[to_python(key)])

    def set(self, box: Box, key: Any, value: Any) -> None:
        holder = data_of(box)
        if isinstance(key, str) and not isinstance(holder, Mapping):
            _run_python(setattr, holder, _public(key), to_python(value))
        else:
            _run_python(lambda: holder.__setitem__(to_python(key), to_python(value)))

    def walk(self, box: Box) -> Iterator[Any]:
        iterators: list[Iterator[Any]] = []
        _run_python(lambda: iterators.append(iter(data_of(box))))
        end = _native.make_object()
        return iter(lambda: _run_python(next, iterators[0], end), end)

    def show(self, box: Box) -> str:
        return f"<Python {type(data_of(box)).__name__}>"


def _public(name: str) -> str:
    if name.startswith("_"):
        raise RuneError(f"'{name}' is private to its Python object")
    return name


class _CallableKind(_PythonKind):
    name = "function"

    def entry(self, box: Box, count: int) -> Callable[..., Any]:
        return partial(_call_python, data_of(box))

    def show(self, box: Box) -> str:
        name = getattr(data_of(box), "__name__", "<lambda>")
        return "<function>" if name == "<lambda>" else f"<function {name}>"


class _UnusableBufferKind(_PythonKind):
    def show(self, box: Box) -> str:
        return f"<{type(data_of(box)).__name__} that {buffers.why_unusable(memoryview(data_of(box)))}>"


_OTHER, _CALLABLE, _UNUSABLE_BUFFER = _PythonKind(), _CallableKind(), _UnusableBufferKind()
