"""Values on their way between a script and Python's library, which needs real lists and dicts, and so gets copies."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from itertools import chain
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple

from rune import _native
from rune._native import List, Object, Out, keys_of, note_of, peek, set_note
from rune.errors import RuneError
from rune.python.crossing import PLAIN_TYPES
from rune.runtime.calls import builtin
from rune.runtime.values import type_name

if TYPE_CHECKING:
    from rune.runtime.values import Value

    Convert = Callable[[Any], Any]


class _Copy(NamedTuple):
    """What a container held when it was copied, and what those values became. A key comes before its item."""

    original: Any
    contents: Sequence[Any]
    converted: Sequence[Any]

    def write_back(self, copy: Any, convert: Convert) -> None:
        now, before = _contents(copy), self.converted
        if len(now) != len(before) or any(map(operator.is_not, now, before)):
            kept = len(before)
            contents = [
                self.contents[at] if at < kept and item is before[at] else convert(item) for at, item in enumerate(now)
            ]
            _refill(self.original, contents)


def _contents(container: Any) -> list[Any]:
    if type(container) is Object:
        return [part for key in keys_of(container) for part in (key, peek(container, key))]
    return list(chain.from_iterable(container.items()) if type(container) is dict else container)


def _refill(container: Any, contents: Sequence[Any]) -> None:
    if type(container) is list:
        container[:] = contents
    elif type(container) is dict:
        fresh = dict(zip(map(as_key, contents[::2]), contents[1::2], strict=True))
        container.clear()
        container.update(fresh)
    elif type(container) is List:
        for _ in range(_native.count_of(container)):
            _native.pop(container)
        for item in contents:
            _native.push(container, item)
    else:
        _refill_object(container, contents[::2], contents[1::2])


def _refill_object(target: Object, keys: Sequence[Value], items: Sequence[Value]) -> None:
    """Keys that keep their place are not deleted, since that would part a member from its variable."""
    old = keys_of(target)
    same = next((at for at, pair in enumerate(zip(old, keys, strict=False)) if pair[0] != pair[1]), len(keys))
    for key in old[same:]:
        _native.discard(target, key)
    for key, item in zip(keys, items, strict=True):
        target[key] = item


def as_key(key: object) -> object:
    return tuple([as_key(item) for item in key]) if type(key) is list else key


class Exchange:
    """The copies of one step in Python, in both directions. A copy that comes back is its original again.

    `wrap` makes a Rune value of any other Python object, and `adapt` a Python callable of a Rune function.
    """

    def __init__(self, outer: Exchange | None = None) -> None:
        # Each container's twin on the other side, by its id. Both directions are there, which keeps both alive.
        self._twins: dict[int, Any] = {}
        self._copies: list[tuple[_Copy, Any]] = []
        self._outer = outer._twins if outer else {}

    def wrap(self, value: object) -> Value:
        raise NotImplementedError

    def adapt(self, function: Value) -> Callable[..., object]:
        raise NotImplementedError

    def to_python(self, value: Value) -> object:
        if type(value) in PLAIN_TYPES:
            return value
        if type(value) is List and note_of(value) is tuple:
            return tuple(_each(self.to_python, list(value)))
        if type(value) is List or (type(value) is Object and peek(value, "call") is None):
            return self._copied(value, list if type(value) is List else dict, self.to_python)
        if type(value) is Out:
            raise RuneError("'&' marks an out-parameter of a C call, and this is a call of Python's")
        converted = _native.to_python(value)
        is_function = isinstance(converted, _native.Proxy) and type_name(value) in ("function", "object")
        return self.adapt(value) if is_function and not getattr(converted, "_rune_is_direct", False) else converted

    def to_rune(self, value: Any) -> Value:
        if type(value) in PLAIN_TYPES:
            return value
        if type(value) is tuple:
            items = _native.list_from(_each(self.to_rune, value))
            set_note(items, tuple)
            return items
        if type(value) is list or type(value) is dict:
            if id(value) in self._outer:
                return self._outer[id(value)]
            return self._copied(value, _native.make_list if type(value) is list else _native.make_object, self.to_rune)
        return _native.to_rune(value) if _loses_nothing(value) else self.wrap(value)

    def _copied(self, original: Any, make: Callable[[], Any], convert: Convert) -> Any:
        if id(original) not in self._twins:
            copy, contents = make(), _contents(original)
            self._twins[id(original)], self._twins[id(copy)] = copy, original
            _refill(copy, _each(convert, contents))
            self._copies.append((_Copy(original, contents, _contents(copy)), copy))
        return self._twins[id(original)]

    def write_back(self) -> None:
        """Give the originals what has changed in their copies."""
        copies, self._copies = self._copies, []
        for record, copy in copies:
            record.write_back(copy, self.to_rune if type(copy) in (list, dict) else self.to_python)

    def write_back_when_dropped(self) -> None:
        """For Rune's copies of what Python goes on using, so that `sys.path.push(folder)` takes effect."""
        for record, copy in self._copies:
            if type(copy) in (List, Object):
                set_note(copy, (record, type(self)))
                _native.on_destroy(copy, _WRITE_BACK)

    def close(self) -> None:
        self._twins.clear()
        self._copies.clear()


def _write_back_dropped(copy: Value) -> None:
    record, make_exchange = note_of(copy)
    exchange = make_exchange()
    for original, converted in zip(record.contents, record.converted, strict=True):
        if type(original) in (list, dict):
            exchange._twins[id(converted)] = original
    record.write_back(copy, exchange.to_python)


_WRITE_BACK = builtin("write back", _write_back_dropped, "copy")


def _each(convert: Convert, items: Sequence[Any]) -> Sequence[Any]:
    """By a comprehension, so that deep nesting takes none of the C stack."""
    return items if PLAIN_TYPES.issuperset(map(type, items)) else [convert(item) for item in items]


def _loses_nothing(value: Any) -> bool:
    """Whether Rune's own value for it is as good. A path, a fraction or an array would lose its methods."""
    if isinstance(value, int | float | str | bytes | _native.Proxy):
        return True
    if isinstance(value, range):
        return value.step == 1
    is_numpys = type(value).__module__ == "numpy" and getattr(getattr(value, "dtype", None), "kind", "O") in "biuf"
    return is_numpys and (isinstance(value, Real) or type(value).__name__.startswith("bool"))
