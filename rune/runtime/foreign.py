"""What the prelude may ask of an object of Python's library, without loading any of that."""

from __future__ import annotations

from rune._native import Box, kind_of
from rune.runtime.values import Kind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.runtime.values import Value


class ForeignKind(Kind):
    def number_of(self, box: Box) -> Value:
        """Python's own object if that is a real number, such as a Decimal; else the box."""
        raise NotImplementedError

    def content_of(self, box: Box) -> Value:
        """The items of an array as lists; else the box."""
        raise NotImplementedError

    def for_pushing(self, box: Box) -> Box:
        """The same object, except that a list which is read from it is not copied."""
        raise NotImplementedError


def is_foreign(value: Value) -> bool:
    return isinstance(kind_of(value), ForeignKind)


def number_in(value: Value) -> Value:
    """What Python's arithmetic can take for it, or None if it is no number."""
    if isinstance(value, int | float):
        return value
    number = kind_of(value).number_of(value) if is_foreign(value) else value
    return None if number is value else number


def for_pushing(holder: Value) -> Value:
    """The `a` of `a[k].push(x)`."""
    return kind_of(holder).for_pushing(holder) if type(holder) is Box and is_foreign(holder) else holder
