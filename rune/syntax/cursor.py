"""A place in a run of items, and what ends an expression there."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from rune.syntax.forms import Table
from rune.syntax.items import At, Gap, Group, Item, Word, group_of
from rune.syntax.records import record
from rune.syntax.tree import Node


@record
class Filled(Item):
    """What an expression hole took, standing in a template."""

    node: Node


@record
class FilledBlock(Item):
    """What a block hole took. It is expanded where the template puts it, so the template's loop variables count."""

    group: Group
    written_in: object  # The function that its `return` leaves.


@dataclass(frozen=True, slots=True)
class Stops:
    """What the forms around an expression are waiting for."""

    words: frozenset[str] = frozenset()
    block: bool = False
    must_go_on: bool = False  # The statement cannot end here, so a line end does not end it.


NO_STOPS = Stops()

Position = tuple[int, int]


@record
class Cursor:
    items: list[Item]
    at: At  # Of the bracket around them, for an error in an empty run.
    lines_matter: bool
    is_whole_text: bool = False  # So that more lines could follow.
    index: int = 0
    offset: int = 0  # Into a run of signs, part of which is taken.
    statement_start: Position | None = None
    closed: Node | None = None  # The form that ended its statement with its last `}`.
    ran_out: bool = False  # A form wanted another part where the items end.
    farthest: int = 0  # The index of the last item at which a part of a form did not fit.
    stuck_inside: Item | None = None  # The same, in the block of a form that looks into it.
    tried: dict[Any, tuple[Node, Position]] = field(default_factory=dict)  # Holes read for a form that did not fit.

    @property
    def position(self) -> Position:
        return self.index, self.offset

    def go_to(self, position: Position) -> None:
        self.index, self.offset = position

    def peek_whole(self, ahead: int = 0) -> Item | None:
        """The next item, or one after it, with a run of signs left in one piece."""
        if self.index + ahead >= len(self.items):
            return None
        item = self.items[self.index + ahead]
        return _piece(item, self.offset, len(item.text)) if self.offset and not ahead and type(item) is Word else item

    def peek(self, table: Table) -> Item | None:
        """The next item; of a run of signs, the longest word that the table knows."""
        if self.index >= len(self.items):
            return None
        item = self.items[self.index]
        return first_word(item, table, self.offset) if type(item) is Word and item.is_signs else item

    def take(self, item: Item) -> None:
        """Step over what `peek` or `peek_whole` gave."""
        whole = self.items[self.index]
        if item is not whole and type(item) is Word and type(whole) is Word:
            self.offset += len(item.text)
            if self.offset < len(whole.text):
                return
        self.index += 1
        self.offset = 0

    def ends_run(self, word: Word) -> bool:
        """Whether no more signs touch what `peek` gave."""
        whole = self.items[self.index]
        return type(whole) is Word and self.offset + len(word.text) == len(whole.text)

    def declares_next(self, table: Table) -> Word | None:
        """The `->` or `:=` after the next item, which is then a name or a list of names whatever it meant so far."""
        after = self.peek_whole(1)
        if type(after) is not Word or not after.is_signs or self.starts_line(after):
            return None
        item, operator = self.peek(table), first_word(after, table)
        forms = table.meaning(operator).continues
        if not (forms and forms[0].names_on_left):
            return None
        is_one_word = type(item) is Word and (not item.is_signs or item is self.items[self.index])
        return operator if is_one_word or group_of(item, "(") else None

    def get_stuck(self) -> None:
        self.farthest = max(self.farthest, self.index)
        self.ran_out |= self.index == len(self.items)

    def stuck_at(self) -> Item | None:
        return self.stuck_inside or (self.items[min(self.farthest, len(self.items) - 1)] if self.items else None)

    def starts_line(self, item: Item) -> bool:
        return self.lines_matter and item.gap is Gap.LINE

    def since(self, start: Position) -> list[Item]:
        """The items from an earlier position up to here."""
        items = self.items[start[0] : self.index + bool(self.offset)]
        if self.offset and type(items[-1]) is Word:
            items[-1] = _piece(items[-1], 0, self.offset)
        if start[1] and type(items[0]) is Word:
            items[0] = _piece(items[0], start[1], len(items[0].text))
        return items


def first_word(run: Word, table: Table, offset: int = 0) -> Word:
    for end in range(min(len(run.text), offset + table.longest_signs), offset, -1):
        if table.find(run.text[offset:end], run) is not None:
            return _piece(run, offset, end)
    return _piece(run, offset, len(run.text))


def _piece(run: Word, start: int, end: int) -> Word:
    if start == 0 and end == len(run.text):
        return run
    line, column = run.at
    at = run.at if run.mark else (line, column + start)
    return Word(at, Gap.NONE if start else run.gap, run.text[start:end], True, run.mark)
