"""Choosing among the forms that share a word, and filling their holes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

from rune.syntax.cursor import Cursor, Filled, FilledBlock, Stops
from rune.syntax.forms import APPLICATION, REST_OF_ITEM, Form, Level, Part, Table
from rune.syntax.items import Item, Word, group_of, is_fraction
from rune.syntax.tree import Node

# A line that starts with one of these goes on with the statement before it.
CONTINUING_WORDS = ("else", "catch", "finally")

Match = tuple[Form, list[Any]]
# What an element takes: its part, and for an expression the loosest operator inside it, and whether that level is in.
Demand = tuple[Part, Level, bool]


class Reader(Protocol):
    table: Table

    def expression(self, cursor: Cursor, stops: Stops, level: Level = ..., inclusive: bool = ...) -> Node: ...
    def has_operand(self, cursor: Cursor) -> bool: ...


def match(reader: Reader, forms: Sequence[Form], index: int, cursor: Cursor, stops: Stops) -> Match | None:
    """The form that fits from element `index` on, with what those holes took. The cursor moves only if one does."""
    complete = next((form for form in forms if len(form.pattern) == index), None)
    item = cursor.peek(reader.table)
    cursor.ran_out |= complete is None and item is None
    if complete is None or (item is not None and may_go_on(item, cursor, stops)):
        start, table = cursor.position, reader.table
        for demand, group in _alternatives(forms, index, item):
            if demand[0] is Part.REST:
                return group[0], []
            if complete is not None and demand[0] is not Part.WORD and _ends_form(complete, item, stops):
                continue
            taken = _take(reader, demand, group, index, cursor, stops)
            rest = None if taken is None else match(reader, group, index + 1, cursor, stops)
            if rest is not None:
                return rest if demand[0] is Part.WORD else (rest[0], [taken, *rest[1]])
            cursor.go_to(start)
            reader.table = table
    return None if complete is None else (complete, [])


def _ends_form(complete: Form, item: Item | None, stops: Stops) -> bool:
    """After a form that could end here, `.0` selects from its value; only `return` has none."""
    return is_stop(item, stops) or (is_fraction(item) and str(complete) != "return")


def is_stop(item: Item | None, stops: Stops) -> bool:
    if type(item) is Word:
        return item.text in stops.words
    return stops.block and is_block(item)


def is_block(item: Item | None) -> bool:
    return type(item) is FilledBlock or group_of(item, "{") is not None


def may_go_on(item: Item, cursor: Cursor, stops: Stops) -> bool:
    return not cursor.starts_line(item) or stops.must_go_on or (type(item) is Word and item.text in CONTINUING_WORDS)


def _alternatives(forms: Sequence[Form], index: int, item: Item | None) -> list[tuple[Demand, list[Form]]]:
    """The forms that go on, grouped by what they take next: a word before any hole, and then newer before older."""
    by_word: list[Form] = []
    by_hole: dict[Demand, list[Form]] = {}
    for form in forms:
        if len(form.pattern) <= index:
            continue
        element = form.pattern[index]
        if element.part is not Part.WORD:
            by_hole.setdefault(_demand(form, index), []).append(form)
        elif type(item) is Word and item.text == element.text:
            by_word.append(form)
    groups = list(by_hole.items())
    if len(groups) > 1:
        # A last hole always fits, so a longer form that shares it would never get its turn.
        groups.sort(
            key=lambda pair: pair[0][0] is Part.EXPRESSION and all(len(f.pattern) == index + 1 for f in pair[1])
        )
    return [((Part.WORD, REST_OF_ITEM, False), by_word), *groups] if by_word else groups


def _demand(form: Form, index: int) -> Demand:
    part = form.pattern[index].part
    if part is Part.EXPRESSION and index + 1 == len(form.pattern):
        return part, form.level, form.groups_right
    if part is Part.EXPRESSION and form.pattern[index + 1].part in (Part.EXPRESSION, Part.NAME):
        return part, APPLICATION, False  # Or it would take the next hole's value as an argument.
    return part, REST_OF_ITEM, False


def _take(reader: Reader, demand: Demand, forms: list[Form], index: int, cursor: Cursor, stops: Stops) -> Any:
    part, level, inclusive = demand
    item = cursor.peek_whole() if part is Part.NAME else cursor.peek(reader.table)
    if item is None:
        return None
    if part is Part.EXPRESSION:
        if not (reader.has_operand(cursor) or is_fraction(item)) and not cursor.declares_next(reader.table):
            return None
        return _expression(reader, cursor, _stops_for(forms, index, stops), level, inclusive)
    fits = {
        Part.WORD: True,
        Part.NAME: type(item) is Word or type(item) is Filled,
        Part.BLOCK: is_block(item),
        Part.BRACKETS: group_of(item, "(") is not None,
    }
    if not fits[part]:
        return None
    cursor.take(item)
    return item


def _expression(reader: Reader, cursor: Cursor, stops: Stops, level: Level, inclusive: bool) -> Node:
    """Remembered, because trying one form after another would read nested holes exponentially often."""
    key = cursor.position, stops, level, inclusive, id(reader.table)
    if key not in cursor.tried:
        table = reader.table
        node = reader.expression(cursor, stops, level, inclusive)
        if reader.table is not table:
            return node
        cursor.tried[key] = node, cursor.position
    node, end = cursor.tried[key]
    cursor.go_to(end)
    return node


def _stops_for(forms: list[Form], index: int, outer: Stops) -> Stops:
    following = [form.pattern[index + 1] for form in forms if len(form.pattern) > index + 1]
    if not following:
        return outer
    words = frozenset(element.text for element in following if element.part is Part.WORD)
    block = any(element.part is Part.BLOCK for element in following)
    if len(following) == len(forms) and (words or block):
        return Stops(words, block, must_go_on=True)
    return Stops(words | outer.words, block or outer.block, outer.must_go_on)
