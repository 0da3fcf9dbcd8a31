"""C's values and types as Python sees them. What needs `rune.ffi` is imported late, since a script may use no C."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Self

from rune import _native
from rune._native import kind_of, to_python, to_rune
from rune.errors import RuneError
from rune.python.c_proxies import CallableValue
from rune.python.crossing import proxy_makers
from rune.python.errors import hosted, raised_for_host, run_script_code
from rune.python.proxies import apply
from rune.runtime import maps
from rune.runtime.values import type_name

if TYPE_CHECKING:
    from rune.python.exports import Export
    from rune.runtime.values import Value


class CValue(CallableValue, _native.BufferProxy):
    """A pointer, array, struct or type of C, or a thread. It can do what it can in a script."""

    __slots__ = ()

    def __init__(self, value: Value) -> None:
        self._rune_is_direct = self._rune_takes_outs = isinstance(kind_of(value), _native.Layout)

    def _rune_select(self, key: Any, is_attribute: bool) -> Any:
        if isinstance(key, slice):
            return [self[index] for index in range(len(self))[key]]
        return super()._rune_select(key, is_attribute)

    def _rune_export(self) -> Export:
        from rune.python.exports import export

        described: Export = hosted(export, self._rune_value)
        return described

    def __iter__(self) -> Iterator[Any]:
        if type_name(self._rune_value) == "array":
            return map(self.__getitem__, range(self["count"]))
        return self._rune_walk()

    def _rune_walk(self) -> Iterator[Any]:
        items = hosted(lambda: iter(maps.walk(self._rune_value)))
        while (item := run_script_code(next, items, self)) is not self:
            yield to_python(item)

    def __contains__(self, item: object) -> bool:
        return item in iter(self) if type_name(self._rune_value) == "array" else super().__contains__(item)

    if TYPE_CHECKING:

        def __len__(self) -> int: ...

    def __bytes__(self) -> bytes:
        from rune.ffi.marshal.copy_out import bytes_in

        return bytes(apply(bytes_in, self))

    def __copy__(self) -> Any:
        """As assignment in C: what its pointers lead to is shared."""
        from rune.python.memory import copy_of

        return apply(copy_of, self) if type_name(self._rune_value) in ("struct", "array") else self.__reduce__()

    def __deepcopy__(self, memo: object) -> Any:
        return self.__copy__()

    def __enter__(self) -> Self:
        from rune.python.memory import require_owned

        apply(require_owned, self)
        return self

    def __exit__(self, *_: object) -> None:
        from rune.python.memory import release_if_held

        run_script_code(release_if_held, self._rune_value)

    def __add__(self, other: int) -> Any:
        return _operate(operator.add, self, other)

    def __radd__(self, other: int) -> Any:
        return _operate(operator.add, other, self)

    def __sub__(self, other: int | CValue) -> Any:
        return _operate(operator.sub, self, other)

    def __lt__(self, other: CValue) -> bool:
        return bool(_operate(operator.lt, self, other))

    def __le__(self, other: CValue) -> bool:
        return bool(_operate(operator.le, self, other))


def _operate(operation: Callable[[Value, Value], Value], left: object, right: object) -> Any:
    try:
        return to_python(operation(to_rune(left), to_rune(right)))
    except RuneError as error:
        raise raised_for_host(error) from error.__cause__


class CType(CValue):
    """A type of C. Calling it makes a value."""

    __slots__ = ("_rune_origin",)

    def __init__(self, value: Value) -> None:
        self._rune_is_direct = True


proxy_makers.update(type=CType, value=CValue)
