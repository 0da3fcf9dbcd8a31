"""Python's calls of Rune's and C's functions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from rune import _native
from rune._native import List, Object, keys_of, peek, to_python
from rune.python.crossing import Crossing
from rune.runtime.defaults import by_name

if TYPE_CHECKING:
    from rune.runtime.values import Value

_T = TypeVar("_T")


class Ref(Generic[_T]):
    """What `&x` is in a script. Pass it for a `T *`, then read `value`."""

    __slots__ = ("value",)

    def __init__(self, value: _T | None = None) -> None:
        self.value: Any = value

    def __repr__(self) -> str:
        return f"Ref({self.value!r})"


def as_plain(value: Value) -> object:
    """What C wrote, with dicts and lists for objects and lists."""
    if type(value) is List:
        return [as_plain(item) for item in value]
    if type(value) is Object:
        return {key: as_plain(peek(value, key)) for key in keys_of(value)}
    return to_python(value)


def call_with_names(callee: Value, values: list[Value], names: list[str]) -> Value:
    """The names are those of the last values."""
    if not names:
        return _native.entry(callee, len(values))(*values)
    pairs = zip([*range(len(values) - len(names)), *names], values, strict=True)
    return by_name(_native.entry(callee, 1))(_native.make_object(*[part for pair in pairs for part in pair]))


def call_from_python(callee: Value, arguments: Sequence[object], named: Mapping[str, object], is_c: bool) -> object:
    crossing = Crossing()
    given = [*arguments, *named.values()]
    values = [
        _native.make_out(crossing.convert(item.value)) if is_c and isinstance(item, Ref) else crossing.convert(item)
        for item in given
    ]
    result = call_with_names(callee, values, list(named))
    crossing.copy_back(as_plain if is_c else to_python)
    for item, value in zip(given, values, strict=True):
        if isinstance(item, Ref) and is_c:
            item.value = to_python(value.value)
    return to_python(result)
