"""Every value as a map: the uncommon selections and stores, deleting, keys, walking and unpacking."""

from __future__ import annotations

from itertools import repeat

from rune._native import (
    Function,
    List,
    Object,
    contains,
    count_of,
    discard,
    keys_of,
    kind_of,
    list_from,
    members,
    pairs_of,
    peek,
    poke,
    quick_delete,
    quick_has,
    quick_unpack,
    quick_walk,
    quick_walk_unpacked,
    select,
    shortcut,
)
from rune.errors import RuneError, suggestion
from rune.runtime.members import (
    BYTES_MEMBERS,
    HIDEABLE_MEMBERS,
    LIST_MEMBERS,
    STRING_MEMBERS,
    bound_member,
    code_of,
    out_of_range,
    remove,
)
from rune.runtime.showing import brief, is_letter_word
from rune.runtime.values import Misuse, describe, wrong_type
from rune.runtime.warnings import warn

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Sequence

    from rune.runtime.values import Value

# What other languages call a member, and what Rune may call it.
_OTHER_NAMES = {
    "length": ("count",),
    "count": ("length",),
    "len": ("count", "length"),
    "size": ("count", "length"),
    "append": ("push",),
    "add": ("push",),
    "index": ("find",),
    "indexOf": ("find",),
    "includes": ("contains",),
    "splitlines": ("lines",),
    "forEach": ("each",),
    "strip": ("trim",),
    "substring": ("slice",),
    "substr": ("slice",),
    "toUpperCase": ("upper",),
    "toLowerCase": ("lower",),
    "encode": ("bytes",),
    "decode": ("string",),
}


def _as_index(key: Value) -> int | None:
    """1.0 equals 1, so it is the same key."""
    return int(key) if isinstance(key, int) or (type(key) is float and key.is_integer()) else None


def _key_text(key: Value) -> str:
    return f"'{key}'" if isinstance(key, str) and is_letter_word(key) else f"[{brief(key)}]"


def own_member(value: Value, key: Value) -> Value:
    """What a script stored under this key in a list, a function or a box that allows it."""
    own = members(value, False)
    return None if own is None else peek(own, key)


def own_keys(value: Value) -> list[Value]:
    own = members(value, False)
    return [] if own is None else keys_of(own)


def _has_own(value: Value, key: Value) -> bool:
    own = members(value, False)
    return own is not None and contains(own, key)


def delete_own(value: Value, key: Value) -> None:
    if _has_own(value, key):
        discard(members(value, False), key)


def select_other(value: Value, key: Value) -> Value:
    if type(value) is Object:
        if key == "_fields":
            return list_from(keys_of(value))
        return select(value, "_ctor") if key == "_ctor" else None
    if type(value) is Function:
        return own_member(value, key)
    if type(value) is List or isinstance(value, str | bytes):
        return _select_from_sequence(value, key)
    raise Misuse(f"select {_key_text(key)} from", value)


def _select_from_sequence(value: Value, key: Value) -> Value:
    is_list = type(value) is List
    size_name, size = ("count", count_of(value)) if is_list else ("length", len(value))
    index = _as_index(key)
    if index is not None:
        if not 0 <= index < size:
            return None
        return value[index] if is_list else select(value, index)
    if key == size_name:
        return size
    built_in = LIST_MEMBERS if is_list else STRING_MEMBERS if isinstance(value, str) else BYTES_MEMBERS
    if is_list and _has_own(value, key):
        return own_member(value, key)
    if key in built_in:
        return bound_member(built_in[key], value)
    if is_list and key == "last":
        return value[size - 1] if size else None
    if isinstance(value, str) and key == "code":
        return code_of(value)
    if not isinstance(key, str):
        _warn_if_fraction(key)
        return None
    others = ["last", *own_keys(value)] if is_list else ["code"] if isinstance(value, str) else []
    known = [size_name, *built_in, *[name for name in others if isinstance(name, str)]]
    meant = [name for name in _OTHER_NAMES.get(key, ()) if name in known]
    advice = f"; did you mean '{meant[0]}'?" if meant else suggestion(key, known) or f"; it has {', '.join(known)}"
    raise RuneError(f"{describe(value)} has no member '{key}'{advice}")


def _warn_if_fraction(key: Value) -> None:
    if isinstance(key, float):
        warn(f"{brief(key)} is no index, since it is not whole; divide with ~/, or write integer(x)")


def refuse_member(holder: Value, name: str) -> None:
    """For a call of a member that is null."""
    names = [key for key in keys(holder) if isinstance(key, str)]
    advice = f"; write {name}(x)" if name in ("keys", "has") else "" if name in names else suggestion(name, names)
    raise Misuse("call", None, advice)


def store_other(value: Value, key: Value, child: Value) -> None:
    if type(value) is List:
        index = _as_index(key)
        if index is not None:
            if not 0 <= index <= count_of(value):
                raise out_of_range("store at", key, value)
            value[index] = child
            return
        if key == "count" or (key in LIST_MEMBERS and key not in HIDEABLE_MEMBERS):
            raise RuneError(f"cannot assign to '{key}', a built-in member of every list")
        _warn_if_fraction(key)
    elif type(value) is not Function:
        raise store_error(value, f"{_key_text(key)} ")
    poke(members(value, True), key, child)


def store_error(value: Value, key_text: str) -> Misuse:
    return Misuse(f"store {key_text}into", value, "; it cannot be changed" if isinstance(value, str | bytes) else "")


def _delete(value: Value, key: Value) -> None:
    if type(value) is List and _as_index(key) is not None:
        if has(value, key):
            remove(value, _as_index(key))
    elif type(value) is List or type(value) is Function:
        delete_own(value, key)
    elif kind_of(value):
        kind_of(value).delete(value, key)
    else:
        raise Misuse(f"delete {_key_text(key)} from", value)


def keys(value: Value) -> list[Value]:
    if type(value) is Object:
        return keys_of(value)
    if type(value) is List:
        return [*range(count_of(value)), *own_keys(value)]
    if type(value) is Function:
        return own_keys(value)
    if not kind_of(value):
        raise wrong_type("'keys'", "a map", value)
    return list(kind_of(value).keys(value))


def _has(value: Value, key: Value) -> bool:
    if type(value) is List and (index := _as_index(key)) is not None:
        return 0 <= index < count_of(value)
    if type(value) is List or type(value) is Function:
        return _has_own(value, key)
    if not kind_of(value):
        raise wrong_type("'has'", "a map", value)
    return bool(kind_of(value).has(value, key))


def _pairs(holder: Value) -> Iterator[tuple[Value, Value]]:
    if type(holder) is Object:
        return pairs_of(holder)
    return ((key, holder[key]) for key in keys(holder) if has(holder, key))


def _items(value: Value) -> Iterable[Value] | None:
    if type(value) is List or isinstance(value, str | bytes):
        return value
    if type(value) is Object:
        return None
    if not kind_of(value):
        raise Misuse("loop over", value, "; for a count, write '0 until n'" if isinstance(value, int) else "")
    items: Iterable[Value] | None = kind_of(value).walk(value)
    return items


def _walk(value: Value) -> Iterable[Value]:
    """What `for x in value` goes through."""
    items = _items(value)
    return map(list_from, _pairs(value)) if items is None else items


def _walk_unpacked(value: Value, count: int) -> Iterable[Sequence[Value]]:
    """What `for (a, b) in value` goes through."""
    return map(unpack, walk(value), repeat(count))


def _unpack(value: Value, count: int) -> Sequence[Value]:
    if type(value) is not List:
        if hasattr(kind_of(value), "unpacked"):
            return tuple(kind_of(value).unpacked(value, count))
        raise RuneError(f"cannot unpack {describe(value)} into {count} names: that takes a list")
    if count_of(value) != count:
        raise RuneError(f"cannot unpack a list of {count_of(value)} into {count} names")
    return tuple(value)


has = shortcut(quick_has, _has)
walk = shortcut(quick_walk, _walk)
unpack = shortcut(quick_unpack, _unpack)
walk_unpacked = shortcut(quick_walk_unpacked, _walk_unpacked)
delete = shortcut(quick_delete, _delete)
