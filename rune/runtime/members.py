"""The built-in members of lists, strings and bytes. Each body takes its receiver first."""

from __future__ import annotations

from rune import _native
from rune._native import (
    Function,
    List,
    Object,
    Routine,
    captured,
    count_of,
    entry1,
    list_from,
    make_function,
    make_list,
    push,
)
from rune.errors import RuneError, counted
from rune.runtime.calls import adapt, fit, plain_routine
from rune.runtime.showing import brief, show
from rune.runtime.values import HEAP_TYPES, as_bytes, decode, describe, encode, wrong_type

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from rune.runtime.values import Value


def _integer(who: str, value: Value) -> int:
    if not isinstance(value, int):
        raise wrong_type(f"'{who}'", "an integer", value)
    return value


def _text(who: str, value: Value) -> str:
    if not isinstance(value, str):
        raise wrong_type(f"'{who}'", "a string", value)
    return value


def _caller(who: str, function: Value) -> Callable[[Value], Value]:
    if type(function) not in HEAP_TYPES:
        raise wrong_type(f"'{who}'", "a function", function)
    return entry1(function)


def _span(start: Value, until: Value) -> slice:
    """Both ends are clamped, so a negative one never counts from the end."""
    if until is None and type(start) in (List, Object):
        start, until = fit(_BOTH_ENDS, [start])
    return slice(max(_integer("slice", start), 0), None if until is None else max(_integer("slice", until), 0))


def out_of_range(action: str, index: Value, items: List) -> RuneError:
    return RuneError(f"cannot {action} index {brief(index)} of a list of {counted(count_of(items), 'item')}")


def _insert(items: List, index: Value, item: Value) -> List:
    if not 0 <= _integer("insert", index) <= count_of(items):
        raise out_of_range("insert at", index, items)
    return _native.insert(items, index, item)


def remove(items: List, index: Value) -> List:
    if not 0 <= _integer("remove", index) < count_of(items):
        raise out_of_range("remove", index, items)
    _native.take(items, index)
    return items


def _refill(items: List, ordered: list[Value]) -> List:
    if len(ordered) != count_of(items):
        raise RuneError("the list changed while it was being sorted")
    for index, item in enumerate(ordered):
        items[index] = item
    return items


def _sort(items: List, key_function: Value = None) -> List:
    values = list(items)
    # The keys come first: sorted(key=) would call Rune from C, which nests far less deeply.
    keys = values if key_function is None else [_caller("sort", key_function)(value) for value in values]
    try:
        ordered = (
            sorted(values) if keys is values else [values[i] for i in sorted(range(len(keys)), key=keys.__getitem__)]
        )
    except TypeError:
        raise _incomparable(keys) from None
    return _refill(items, ordered)


def _incomparable(keys: list[Value]) -> RuneError:
    for key in keys[1:]:
        try:
            sorted([keys[0], key])
        except TypeError:
            return RuneError(f"'sort' cannot compare {describe(keys[0])} with {describe(key)}")
    return RuneError("'sort' cannot compare these items")


def _find(items: List, wanted: Value) -> int | None:
    for index, item in enumerate(items):
        if item == wanted:
            return index
    return None


def _slice(items: List, start: Value, until: Value = None) -> List:
    return list_from([items[index] for index in range(count_of(items))[_span(start, until)]])


def _map(items: List, function: Value) -> List:
    call, results = _caller("map", function), make_list()
    for item in items:
        push(results, call(item))
    return results


def _filter(items: List, function: Value) -> List:
    call, results = _caller("filter", function), make_list()
    for item in items:
        if call(item):
            push(results, item)
    return results


def _each(items: List, function: Value) -> None:
    call = _caller("each", function)
    for item in items:
        call(item)


def _join(items: List, separator: Value = "") -> str:
    return _text("join", separator).join([item if type(item) is str else show(item) for item in items])


def _find_text(text: str, part: Value) -> int | None:
    index = text.find(_text("find", part))
    return None if index < 0 else index


def _split(text: str, separator: Value) -> List:
    return list_from(text.split(separator) if _text("split", separator) else list(text))


def _replace(text: str, old: Value, new: Value) -> str:
    return text.replace(_text("replace", old), _text("replace", new))


def _table(**members: tuple[Callable[..., Value], tuple[str, ...], int]) -> dict[str, Routine]:
    """Each member is its body, its parameters, and how many of those are needed."""
    return {name: plain_routine(name, *member) for name, member in members.items()}


_BOTH_ENDS = plain_routine("slice", _span, ("from", "until"), 2)

LIST_MEMBERS = _table(
    insert=(_insert, ("i", "v"), 2),
    remove=(remove, ("i",), 1),
    push=(push, ("v",), 1),
    sort=(_sort, ("key_function",), 0),
    reverse=(lambda items: _refill(items, list(items)[::-1]), (), 0),
    pop=(_native.pop, (), 0),
    find=(_find, ("v",), 1),
    slice=(_slice, ("from", "until"), 1),
    map=(_map, ("f",), 1),
    filter=(_filter, ("f",), 1),
    each=(_each, ("f",), 1),
    join=(_join, ("separator",), 0),
)
STRING_MEMBERS = _table(
    slice=(lambda text, start, until=None: text[_span(start, until)], ("from", "until"), 1),
    find=(_find_text, ("s",), 1),
    split=(_split, ("s",), 1),
    replace=(_replace, ("a", "b"), 2),
    trim=(str.strip, (), 0),
    upper=(str.upper, (), 0),
    lower=(str.lower, (), 0),
    starts_with=(lambda text, start: text.startswith(_text("starts_with", start)), ("s",), 1),
    ends_with=(lambda text, end: text.endswith(_text("ends_with", end)), ("s",), 1),
    bytes=(lambda text: as_bytes(encode(text)), (), 0),
)
BYTES_MEMBERS = _table(
    slice=(lambda data, start, until=None: as_bytes(data[_span(start, until)]), ("from", "until"), 1),
    string=(decode, (), 0),
    hex=(bytes.hex, (), 0),
)

_bound_routines: dict[Routine, Routine] = {}


def bound_member(member: Routine, receiver: Value) -> Function:
    """A member as a function value, which holds its receiver by a link."""
    if member not in _bound_routines:

        def body(function: Function, *arguments: Value) -> Value:
            return member.body(captured(function, 0), *arguments)

        _bound_routines[member] = Routine(
            member.name, member.parameters, body, adapt, member.least, member.most, ("self",)
        )
    return make_function(_bound_routines[member], receiver)
