"""`x.k` on an object of Python's library. A script has one way to select where Python has attributes and items."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from typing import Any

from rune.errors import suggestion

_ABSENT = object()


def _item_key(key: object) -> object:
    """A range is a slice, and `a[i, j]` has a tuple."""
    if isinstance(key, range):
        return slice(key.start, key.stop)
    return tuple(map(_item_key, key)) if type(key) is list else key


def select(holder: Any, key: object) -> object:
    if not isinstance(key, str) or (isinstance(holder, Mapping) and key in holder):
        return holder[_item_key(key)]
    found = getattr(holder, key, _ABSENT)
    if found is not _ABSENT and not callable(found):
        return found
    if isinstance(holder, Mapping) and hasattr(holder, "__missing__"):
        return holder[key]
    if key in ("count", "length") and isinstance(holder, Sized) and not isinstance(holder, type):
        return len(holder)
    return _item_by_name(holder, key) if found is _ABSENT else found


def _item_by_name(holder: Any, name: str) -> object:
    if isinstance(holder, Mapping):
        return holder.get(name)
    if hasattr(type(holder), "__getitem__"):
        try:
            return holder[name]
        except (LookupError, TypeError, ValueError):
            pass
    return _attribute(holder, name)


def _attribute(holder: object, name: str) -> object:
    try:
        return getattr(holder, name)
    except AttributeError as error:
        if error.args and error.name == name:
            error.args = (f"{error}{suggestion(name, _public_names(holder))}",)
        raise


def method(holder: Any, name: str) -> Any:
    is_item = not hasattr(holder, name) and isinstance(holder, Mapping) and name in holder
    return holder[name] if is_item else _attribute(holder, name)


def _is_attribute(holder: object, key: object) -> bool:
    """For storing and deleting."""
    if not isinstance(key, str):
        return False
    if not hasattr(type(holder), "__setitem__"):
        return True
    is_key = isinstance(holder, Mapping) and key in holder
    found = getattr(holder, key, _ABSENT)
    return not is_key and found is not _ABSENT and not callable(found) and (key in dir(holder))


def store(holder: Any, key: Any, value: object) -> None:
    if _is_attribute(holder, key):
        setattr(holder, key, value)
    else:
        holder[_item_key(key)] = value


def delete(holder: Any, key: Any) -> None:
    if _is_attribute(holder, key):
        delattr(holder, key)
    else:
        del holder[_item_key(key)]


def _public_names(holder: object) -> list[str]:
    return [name for name in dir(holder) if not name.startswith("_")]


def keys(holder: object) -> list[object]:
    return list(holder) if isinstance(holder, Mapping) else [*_public_names(holder)]
