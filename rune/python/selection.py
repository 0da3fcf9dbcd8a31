"""`x.k` on an object of Python's library. A script has one way to select, where Python has attributes and items.

A name is the first of these that the object has: a key that it lists, an attribute that is data, an item, its length,
a method. In a call, the method comes first.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sized
from typing import Any

from rune.errors import suggestion
from rune.python.copies import as_key

_ABSENT = object()


def _item_key(holder: object, key: object) -> object:
    if isinstance(holder, Mapping):
        return as_key(key)
    if type(key) is tuple:
        return tuple([_item_key(holder, part) for part in key])
    return slice(key.start, key.stop) if isinstance(key, range) else key


def _has_keys(holder: object) -> bool:
    return callable(getattr(type(holder), "keys", None))


def _lists_key(holder: Any, name: str) -> bool:
    """As a mapping, a data frame, a row or a structured array does."""
    if not hasattr(type(holder), "__getitem__"):
        return False
    if _has_keys(holder):
        return name in holder.keys()  # noqa: SIM118 (`in` on a row searches its values)
    return name in (getattr(getattr(holder, "dtype", None), "names", None) or ())


def _is_data(holder: object, name: str) -> bool:
    found = getattr(holder, name, _ABSENT)
    return found is not _ABSENT and not callable(found)


def select(holder: Any, key: object) -> object:
    if not isinstance(key, str) or _lists_key(holder, key):
        return holder[_item_key(holder, key)]
    found = getattr(holder, key, _ABSENT)
    if found is not _ABSENT and not callable(found):
        return found
    if hasattr(type(holder), "__getitem__"):
        try:
            return holder[key]
        except (LookupError, TypeError, ValueError):
            pass
    if key in ("count", "length") and isinstance(holder, Sized):
        return len(holder)
    if found is not _ABSENT:
        return found
    return None if isinstance(holder, Mapping) else _attribute(holder, key)


def method(holder: Any, name: str) -> Any:
    return holder[name] if not hasattr(holder, name) and _lists_key(holder, name) else _attribute(holder, name)


def lacks_method_of_list(holder: object, name: str) -> bool:
    """Whether it is one of those that only read a list, which a script may call on whatever it can loop over."""
    return name in ("map", "filter", "each", "join") and isinstance(holder, Iterable) and not hasattr(holder, name)


def _attribute(holder: object, name: str) -> object:
    try:
        return getattr(holder, name)
    except AttributeError as error:
        if error.args and error.name == name:
            error.args = (f"{error}{suggestion(name, _public_names(holder))}",)
        raise


def _is_attribute(holder: object, key: object) -> bool:
    """For storing and deleting."""
    if not isinstance(key, str):
        return False
    return not hasattr(type(holder), "__setitem__") or (not _lists_key(holder, key) and _is_data(holder, key))


def store(holder: Any, key: Any, value: object) -> None:
    if _is_attribute(holder, key):
        setattr(holder, key, value)
    else:
        holder[_item_key(holder, key)] = value


def delete(holder: Any, key: Any) -> None:
    if _is_attribute(holder, key):
        delattr(holder, key)
    else:
        del holder[_item_key(holder, key)]


def _public_names(holder: object) -> list[str]:
    return [name for name in dir(holder) if not name.startswith("_")]


def keys(holder: Any) -> list[object]:
    return list(holder.keys() if _has_keys(holder) else _public_names(holder))
