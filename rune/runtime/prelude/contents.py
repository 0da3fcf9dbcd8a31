"""What a value holds: `values` and `equal`."""

from __future__ import annotations

from rune._native import List, Object, kind_of, list_from
from rune.runtime import maps
from rune.runtime.foreign import is_foreign
from rune.runtime.values import HEAP_TYPES, type_name, wrong_type

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from rune.runtime.values import Value


def values(holder: Value) -> List:
    if type(holder) not in HEAP_TYPES:
        raise wrong_type("'values'", "a map", holder)
    return list_from([holder[key] for key in maps.keys(holder)])


def equal(a: Value, b: Value) -> bool:
    """At any depth, and through cycles: a pair that is met again is equal unless something else is not."""
    waiting = [(a, b)]
    # It holds them, since a view of C's memory is made on reading.
    met: dict[tuple[int, int], tuple[Value, Value]] = {}
    while waiting:
        a, b = waiting.pop()
        if type(a) not in HEAP_TYPES and type(b) not in HEAP_TYPES:
            if a != b:
                return False
        elif a is not b and (id(a), id(b)) not in met:
            met[id(a), id(b)] = a, b
            if (pairs := _children(a, b)) is None:
                return False
            waiting += pairs
    return True


def _children(a: Value, b: Value) -> Iterable[tuple[Value, Value]] | None:
    """The pairs that must be equal for these two to be; None if they differ already."""
    a, b = _content(a), _content(b)
    if type(a) is str or type(b) is str:
        ours, theirs = _text(a), _text(b)
        if ours is not None and theirs is not None:
            return () if ours == theirs else None
    if _has_items(a) and _has_items(b):
        first, second = list(maps.walk(a)), list(maps.walk(b))
        return zip(first, second, strict=True) if len(first) == len(second) else None
    if _has_fields(a) and _has_fields(b):
        keys = maps.keys(a)
        are_alike = len(keys) == len(maps.keys(b)) and all(maps.has(b, key) for key in keys)
        return [(a[key], b[key]) for key in keys] if are_alike else None
    return () if a == b else None


def _content(value: Value) -> Value:
    return kind_of(value).content_of(value) if is_foreign(value) else value


def _text(value: Value) -> str | None:
    kind = kind_of(value)
    return kind.text_of(value) if kind else value if type(value) is str else None


def _has_items(value: Value) -> bool:
    return type(value) is List or type_name(value) == "array"


def _has_fields(value: Value) -> bool:
    return type(value) is Object or type_name(value) in ("struct", "object")
