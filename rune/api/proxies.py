"""Rune's values as Python sees them. Each is live: it holds the value itself, and no copy."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, MutableMapping, MutableSequence, Sequence
from typing import Any

from rune import _native
from rune.api.crossing import PLAIN_TYPES, Proxy, Ref, call_from_python, to_python, to_rune
from rune.errors import RuneError
from rune.ffi.marshal.copy_out import bytes_in
from rune.runtime import failures, maps, output
from rune.runtime.showing import quoted
from rune.runtime.values import type_name
from rune.session import guarded

# What passes to C with no conversion on this side.
_C_ARGUMENT_TYPES = PLAIN_TYPES | {bytes}


class UnknownAttribute(RuneError, AttributeError):
    pass


class UnknownKey(RuneError, KeyError):
    pass


class UnknownIndex(RuneError, IndexError):
    pass


def run_script_code(step: Callable[..., Any], *arguments: Any) -> Any:
    """As `guarded`, for what may print: then Python's output and C's come out in order."""

    def run() -> Any:
        output.flush()
        try:
            return step(*arguments)
        finally:
            _native.flush_output()

    try:
        return guarded(run)
    except RuneError as error:
        _for_python(error)
        raise


def _for_python(error: RuneError) -> RuneError:
    if isinstance(error, failures.Thrown):
        error.value = to_python(error.value)
    return error


def _apply(operation: Callable[..., Any], *operands: Any) -> Any:
    """The operation on the Rune values of the operands, as a Python value."""
    return guarded(lambda: to_python(operation(*map(to_rune, operands))))


class _Shown(Proxy):
    __slots__ = ()

    def __repr__(self) -> str:
        return str(guarded(quoted, self._rune_value))


class _Callable(_Shown):
    __slots__ = ()

    def __call__(self, /, *arguments: Any, **named: Any) -> Any:
        return run_script_code(call_from_python, self._rune_value, arguments, named)


class Object(_Callable, MutableMapping[Any, Any], types=["object"]):
    """A Rune object. Its keys can also be read as attributes, where a mapping has none of that name."""

    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        if key not in self:
            raise UnknownKey(f"the object has no key {key!r}")
        return _apply(_native.select, self, key)

    def __setitem__(self, key: Any, value: Any) -> None:
        _apply(_native.store, self, key, value)

    def __delitem__(self, key: Any) -> None:
        if key not in self:
            raise UnknownKey(f"the object has no key {key!r}")
        _apply(maps.delete, self, key)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self:
            raise UnknownAttribute(f"the object has no key {name!r}")
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __contains__(self, key: object) -> bool:
        return bool(_apply(maps.has, self, key))

    def __iter__(self) -> Iterator[Any]:
        return map(to_python, maps.keys(self._rune_value))

    def __len__(self) -> int:
        return len(maps.keys(self._rune_value))

    def __eq__(self, other: object) -> bool:
        return (isinstance(other, Object) and other._rune_value is self._rune_value) or super().__eq__(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (), None, None, iter(self.items())


class List(_Shown, MutableSequence[Any], types=["list"]):
    """A Rune list. A slice of it is a Python list."""

    __slots__ = ()

    def _position(self, index: int) -> int:
        try:
            return range(len(self))[index]
        except IndexError:
            raise UnknownIndex(f"index {index} is outside a list of {len(self)}") from None

    def __len__(self) -> int:
        return _native.count_of(self._rune_value)

    def __iter__(self) -> Iterator[Any]:
        return map(to_python, self._rune_value)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        return to_python(self._rune_value[self._position(index)])

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, slice):
            items = list(self._rune_value)
            items[index] = [to_rune(item) for item in value]
            self._refill(items)
        else:
            self._rune_value[self._position(index)] = to_rune(value)

    def __delitem__(self, index: Any) -> None:
        if isinstance(index, slice):
            items = list(self._rune_value)
            del items[index]
            self._refill(items)
        else:
            _native.take(self._rune_value, self._position(index))

    def _refill(self, items: Iterable[Any]) -> None:
        while len(self):
            _native.pop(self._rune_value)
        for item in items:
            _native.push(self._rune_value, item)

    def insert(self, index: int, value: Any) -> None:
        _native.insert(self._rune_value, slice(index).indices(len(self))[1], to_rune(value))

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (), None, iter(self)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, list | List):
            return NotImplemented
        return (isinstance(other, List) and other._rune_value is self._rune_value) or list(self) == list(other)


class _Selectable(_Shown):
    """Attributes and items are both the value's keys, so it has no methods that could hide one."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name.endswith("__"):
            raise AttributeError(name)
        return self._selected(name, UnknownAttribute)

    def __getitem__(self, key: Any) -> Any:
        return self._selected(key, UnknownKey if isinstance(key, str) else UnknownIndex)

    def _selected(self, key: Any, error_class: type[RuneError]) -> Any:
        try:
            return to_python(self._rune_value[to_rune(key)])
        except RuneError as error:
            message = failures.located(error).message
        raise error_class(message)

    def __setitem__(self, key: Any, value: Any) -> None:
        _apply(_native.store, self, key, value)

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value

    def __contains__(self, key: object) -> bool:
        return bool(_apply(maps.has, self, key))

    def __dir__(self) -> list[str]:
        try:
            return [key for key in maps.keys(self._rune_value) if isinstance(key, str)]
        except RuneError:
            return []

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Proxy) and bool(self._rune_value == other._rune_value)

    def __hash__(self) -> int:
        return hash(self._rune_value)


class Header(_Selectable, types=["header"]):
    """What a header declares, as attributes. A tag such as "struct stat" is an item, and so is any Python keyword."""

    __slots__ = ("__dict__",)

    def __getattr__(self, name: str) -> Any:
        value = super().__getattr__(name)
        if isinstance(value, Function):  # It never changes, so the next read need not come here.
            self.__dict__[name] = value
        return value

    def __iter__(self) -> Iterator[str]:
        return iter(maps.keys(self._rune_value))


class Function(_Selectable, _Callable, types=["function"]):
    """A Rune function, or a C function or macro. Named arguments are keyword arguments."""

    __slots__ = ("_c_body",)
    _c_body: Callable[..., Any] | None

    def __init__(self, value: Any) -> None:
        super().__init__(value)
        routine = _native.routine_of(value) if type(value) is _native.Function else None
        object.__setattr__(self, "_c_body", routine.body if routine and routine.takes_outs else None)

    def __getattr__(self, name: str) -> Any:
        if name == "__name__" and type(self._rune_value) is _native.Function:
            return _native.routine_of(self._rune_value).name or "<lambda>"
        if type(self._rune_value) is not _native.Function or name not in self:
            raise UnknownAttribute(f"{self!r} has no attribute {name!r}")
        return self[name]

    def __call__(self, /, *arguments: Any, **named: Any) -> Any:
        if self._c_body is None:
            return super().__call__(*arguments, **named)
        try:
            if named or not _C_ARGUMENT_TYPES.issuperset(map(type, arguments)):
                return _call_c(self, arguments, named)
            return to_python(self._c_body(*arguments))
        except Exception as raised:
            raise _for_python(failures.located(raised)).with_traceback(None) from raised.__cause__


def _call_c(function: Function, arguments: Sequence[Any], named: dict[str, Any]) -> Any:
    """Only Python's containers and out-parameters have anything to be brought back."""
    if named or any(isinstance(argument, dict | list | tuple | Ref) for argument in arguments):
        return call_from_python(function._rune_value, arguments, named)
    return to_python(function._rune_value(*map(to_rune, arguments)))


class CValue(_Selectable, _Callable, types=["value"]):
    """A pointer, array, struct or type of C, or a thread. It can do what it can in a script."""

    __slots__ = ()

    def __iter__(self) -> Iterator[Any]:
        items = guarded(lambda: iter(maps.walk(self._rune_value)))
        while (item := run_script_code(next, items, self)) is not self:
            yield to_python(item)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, slice):
            return [self[index] for index in range(len(self))[key]]
        return super().__getitem__(key)

    def __contains__(self, item: object) -> bool:
        return item in iter(self) if type_name(self._rune_value) == "array" else super().__contains__(item)

    def __len__(self) -> int:
        if type_name(self._rune_value) != "array":
            raise TypeError(f"{self!r} has no length")
        return int(self["count"])

    def __bool__(self) -> bool:
        return True

    def __bytes__(self) -> bytes:
        return bytes(_apply(bytes_in, self))

    def __add__(self, other: int) -> Any:
        return _apply(operator.add, self, other)

    def __radd__(self, other: int) -> Any:
        return _apply(operator.add, other, self)

    def __sub__(self, other: int | CValue) -> Any:
        return _apply(operator.sub, self, other)

    def __lt__(self, other: CValue) -> bool:
        return bool(_apply(operator.lt, self, other))

    def __le__(self, other: CValue) -> bool:
        return bool(_apply(operator.le, self, other))
