"""`a to b` and `a until b`."""

from __future__ import annotations

from rune._native import Box, data_of, make_box, uncounted
from rune.base.numerals import integer_text
from rune.runtime.values import Kind, wrong_type

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from rune.runtime.values import Value


class _Range(Kind):
    name = "range"

    def walk(self, box: Box) -> Iterator[Value]:
        return iter(integers_of(box))

    def show(self, box: Box) -> str:
        first, word, end = data_of(box)
        return f"{integer_text(first)} {word} {integer_text(end)}"


RANGE = _Range()


def _integers(first: Value, word: str, end: Value) -> range:
    try:
        return range(first, end + 1 if word == "to" and isinstance(end, int) else end)
    except TypeError:
        raise wrong_type(f"'{word}'", "integers", end if isinstance(first, int) else first) from None


def integers_of(box: Box) -> range:
    return _integers(*data_of(box))


def make_range(first: Value, word: str, end: Value) -> Box:
    items = _integers(first, word, end)
    return uncounted(make_box(RANGE, (int(first), word, int(end)), items))
