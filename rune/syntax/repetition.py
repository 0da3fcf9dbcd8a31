"""`...` in a template: what stands before it is written out once for each turn that its holes took."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import replace

from rune.syntax.items import Gap, Group, Item, Key, Selection, Separator, Word, group_of, is_separator
from rune.syntax.records import record


@record
class Repetition(Item):
    items: list[Item]
    separator: Item | None
    holes: set[Key]  # Those in it that repeat, or may be absent.
    written: int  # How many items it was written as.


def folded(template: list[Item], holes: Collection[Key], varying: Collection[Key]) -> list[Item]:
    """With each `...` and what it repeats made one item. One that has none of the `varying` holes stays as it is."""
    items: list[Item] = []
    for item in template:
        if type(item) is Group:
            item = replace(item, items=folded(item.items, holes, varying))
        elif is_separator(item, "...") and items:
            item = _take_repetition(items, holes, varying) or item
        items.append(item)
    return items


def _take_repetition(before: list[Item], holes: Collection[Key], varying: Collection[Key]) -> Repetition | None:
    last = before[-1]
    is_between = type(last) is Separator or (type(last) is Word and not any(mentions(last, key) for key in holes))
    end = len(before) - (is_between and len(before) > 1)
    start = end - 1
    while start and _touches(before[start - 1], before[start]):
        start -= 1
    brackets = group_of(before[start], "(") if start == end - 1 else None
    items = brackets.items if brackets else before[start:end]
    found = {key for item in within(items) for key in varying if mentions(item, key)}
    if not found:
        return None
    first, separator = before[start], last if end < len(before) else None
    written = sum(map(_length, before[start:])) + 1
    del before[start:]
    return Repetition(first.at, first.gap, items, separator, found, written)


def _touches(left: Item, right: Item) -> bool:
    """As the parts of `xs.push(x)` do."""
    is_postfix = type(right) in (Group, Selection) and right.gap is Gap.NONE
    return is_postfix and (type(left) in (Group, Selection) or (type(left) is Word and not left.is_signs))


def mentions(item: Item, hole: Key) -> bool:
    """A name hole also fills `$name` and `.name`."""
    text = hole if isinstance(hole, str) else hole[0]
    if type(item) is Word:
        return item.key == hole or item.text == "$" + text
    return type(item) is Selection and item.key == text


def within(items: list[Item]) -> Iterator[Item]:
    for item in items:
        yield item
        if isinstance(item, Group | Repetition):
            yield from within(item.items)


def once(items: list[Item]) -> list[Item]:
    """With one turn of each repetition, for finding where a template ends."""
    written: list[Item] = []
    for item in items:
        if type(item) is Repetition:
            written += placed(once(item.items), item.gap)
        else:
            written.append(replace(item, items=once(item.items)) if type(item) is Group else item)
    return written


def written_length(items: list[Item], count: int) -> int:
    """How many items were written for the first `count` that `once` gives."""
    length = 0
    for item in items:
        if count <= 0:
            break
        count -= len(once([item])) if type(item) is Repetition else 1
        length += _length(item)
    return length


def _length(item: Item) -> int:
    return item.written if type(item) is Repetition else 1


def placed(items: list[Item], gap: Gap) -> list[Item]:
    return [replace(items[0], gap=gap), *items[1:]] if items else []
