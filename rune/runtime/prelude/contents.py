"""What a value holds: `values` and `equal`."""

from __future__ import annotations

from rune._native import List, list_from
from rune.runtime import maps
from rune.runtime.values import HEAP_TYPES, wrong_type

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.runtime.values import Value


def values(holder: Value) -> List:
    if type(holder) not in HEAP_TYPES:
        raise wrong_type("'values'", "a map", holder)
    return list_from([holder[key] for key in maps.keys(holder)])


def equal(a: Value, b: Value) -> bool:
    return bool(a == b)
