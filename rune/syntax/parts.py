"""Reading the elements of a pattern: one at a time, and those that repeat, may be left out, or stand in a block."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

from rune.syntax.cursor import NO_STOPS, Cursor, Filled, FilledBlock, Stops
from rune.syntax.forms import APPLICATION, HOLES, REST_OF_ITEM, Element, Form, Level, Part, Table, holes_in
from rune.syntax.items import Group, Item, Separator, Word, group_of, is_fraction, is_separator
from rune.syntax.records import record
from rune.syntax.tree import Node

# A line that starts with one of these goes on with the statement before it.
CONTINUING_WORDS = ("else", "catch", "finally")

# What an element takes: its part, and for an expression the loosest operator inside it, and whether that level is in.
Demand = tuple[Part, Level, bool]
# The simple elements that can come next. None stands for the end of the form.
Next = list[Element | None]


class Reader(Protocol):
    table: Table
    function: object
    is_trial: bool

    def expression(self, cursor: Cursor, stops: Stops, level: Level = ..., inclusive: bool = ...) -> Node: ...
    def has_operand(self, cursor: Cursor) -> bool: ...


@record
class Absent:
    """What a hole took whose optional part was left out. A repeated hole takes a list, which is then empty."""

    part: Part


def is_stop(item: Item | None, stops: Stops) -> bool:
    if type(item) is Word:
        return item.text in stops.words
    return stops.block and is_block(item)


def is_block(item: Item | None) -> bool:
    return type(item) is FilledBlock or group_of(item, "{") is not None


def may_go_on(item: Item, cursor: Cursor, stops: Stops) -> bool:
    return not cursor.starts_line(item) or stops.must_go_on or (type(item) is Word and item.text in CONTINUING_WORDS)


def is_literally(item: Item | None, element: Element) -> bool:
    return isinstance(item, Word | Separator) and item.text == element.text


def first_of(elements: Sequence[Element], after: Next) -> Next:
    if not elements:
        return after
    first = elements[0]
    if first.part is Part.OPTIONAL:
        return first_of(first.inner, []) + first_of(elements[1:], after)
    if first.part is Part.REPEATED:
        return first_of(first.inner, [])
    return [Element(Part.BLOCK, "") if first.part is Part.INSIDE else first]


def demand_of(part: Part, following: Next, form: Form | None) -> Demand:
    """`form` is the one that ends if nothing follows; inside a block there is none."""
    if part is Part.EXPRESSION and any(other and other.part in (Part.EXPRESSION, Part.NAME) for other in following):
        return part, APPLICATION, False  # Or it would take the next hole's value as an argument.
    if part is Part.EXPRESSION and form and None in following:
        return part, form.level, form.groups_right
    return part, REST_OF_ITEM, False


def stops_before(following: Next, outer: Stops) -> Stops:
    words = frozenset(element.text for element in following if element and element.part is Part.WORD)
    block = any(element and element.part is Part.BLOCK for element in following)
    if None not in following and (words or block):
        return Stops(words, block, must_go_on=True)
    return Stops(words | outer.words, block or outer.block, outer.must_go_on)


def take(reader: Reader, demand: Demand, cursor: Cursor, stops: Stops) -> Any:
    """What the element takes at the cursor, or None. A word is taken to fit."""
    part, level, inclusive = demand
    item = cursor.peek_whole() if part is Part.NAME else cursor.peek(reader.table)
    if item is None:
        return None
    if part is Part.EXPRESSION:
        if not (reader.has_operand(cursor) or is_fraction(item)) and not cursor.declares_next(reader.table):
            return None
        return _expression(reader, cursor, stops, level, inclusive)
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


@record
class Parts:
    """Reads a run of elements of one form. A part takes as much as it can, and gives nothing back."""

    reader: Reader
    cursor: Cursor
    stops: Stops
    form: Form | None  # None inside a block.

    def sequence(self, elements: Sequence[Element], after: Next) -> list[Any] | None:
        """What each of their holes took. The cursor moves only if they all fit."""
        start, table = self.cursor.position, self.reader.table
        holes: list[Any] = []
        for index, element in enumerate(elements):
            taken = self.element(element, first_of(elements[index + 1 :], after))
            if taken is None:
                self.cursor.go_to(start)
                self.reader.table = table
                return None
            holes += taken
        return holes

    def element(self, element: Element, following: Next) -> list[Any] | None:
        if element.part is Part.OPTIONAL:
            taken = self.if_there(element.inner, following)
            return _absent(element.inner) if taken is None else taken
        if element.part is Part.REPEATED:
            return self.repeated(element, following)
        taken = self.inside(element) if element.part is Part.INSIDE else self.simple(element, following)
        if taken is None:
            self.cursor.get_stuck()
        return taken

    def simple(self, element: Element, following: Next) -> list[Any] | None:
        if element.part is Part.WORD and not is_literally(self.cursor.peek(self.reader.table), element):
            return None
        demand = demand_of(element.part, following, self.form)
        taken = take(self.reader, demand, self.cursor, stops_before(following, self.stops))
        if type(taken) is Group:
            taken = FilledBlock(taken.at, taken.gap, taken, self.reader.function)
        return None if taken is None else [taken] if element.part in HOLES else []

    def if_there(self, elements: Sequence[Element], following: Next, after: Next | None = None) -> list[Any] | None:
        """For elements that need not come: they leave alone what belongs to the rest of the form, or of the file."""
        self.skip_semicolons()
        item, rest = self.cursor.peek(self.reader.table), stops_before(following, self.stops)
        if item is None or (self.form and not may_go_on(item, self.cursor, rest)):
            return None
        is_expected = is_stop(item, stops_before(first_of(elements, []), NO_STOPS))
        return self.sequence(elements, after or following) if is_expected or not is_stop(item, rest) else None

    def repeated(self, element: Element, following: Next) -> list[Any] | None:
        again = (*([Element(Part.WORD, element.text)] if element.text else []), *element.inner)
        after = first_of(again, []) + following
        if self.form is None and not element.text:  # In a block, each turn is a statement of its own.
            after = [None, *[other for other in after if other and other.part in (Part.WORD, Part.BLOCK)]]
        turns = []
        taken = self.sequence(element.inner, after)
        while taken is not None:
            turns.append(taken)
            taken = self.if_there(again, following, after)
        is_at_last_item = self.form is None and self.cursor.index + 1 == len(self.cursor.items)
        if turns and is_at_last_item and is_separator(self.cursor.items[-1], element.text):
            self.cursor.take(self.cursor.items[-1])  # A last comma in a block.
        return [list(column) for column in zip(*turns, strict=True)] if turns else None

    def inside(self, element: Element) -> list[Any] | None:
        block, reader = self.cursor.peek_whole(), self.reader
        group = block.group if type(block) is FilledBlock else group_of(block, "{")
        if block is None or group is None:
            return None
        function, table = reader.function, reader.table
        if type(block) is FilledBlock:
            reader.function = block.written_in
        within = replace(self, cursor=Cursor(group.items, group.at, lines_matter=True), stops=NO_STOPS, form=None)
        taken = within.sequence(element.inner, [None])
        within.skip_semicolons()
        reader.function, reader.table = function, table
        if reader.is_trial and type(block) is FilledBlock:  # A block hole is empty so far.
            taken = _absent(element.inner)
        if taken is None or within.cursor.peek_whole() is not None:
            within.cursor.get_stuck()
            self.cursor.stuck_inside = within.cursor.stuck_at() or group
            return None
        self.cursor.take(block)
        return taken

    def skip_semicolons(self) -> None:
        while self.form is None and (item := self.cursor.peek_whole()) is not None and is_separator(item, ";"):
            self.cursor.take(item)


def _absent(elements: Sequence[Element]) -> list[Any]:
    return [[] if depth else Absent(hole.part) for hole, depth in holes_in(elements)]
