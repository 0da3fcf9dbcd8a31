"""The list that a C macro for several arguments gives. Where a call cannot take it as a list, it is spread."""

from __future__ import annotations

from rune._native import List, list_from, note_of, set_note

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from rune.runtime.values import Value

_NOTE = "arguments"


def several_arguments(values: Sequence[Value]) -> List:
    items = list_from(values)
    set_note(items, _NOTE)
    return items


def spread(arguments: Sequence[Value]) -> Sequence[Value]:
    """With the items of each such list in its place; the very same arguments if there is none."""
    if List not in map(type, arguments) or not any(map(_is_several, arguments)):
        return arguments
    return [item for value in arguments for item in (value if _is_several(value) else [value])]


def _is_several(value: Value) -> bool:
    return type(value) is List and note_of(value) == _NOTE
