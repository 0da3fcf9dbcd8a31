"""The pattern of a `syntax`, from its items."""

from __future__ import annotations

from dataclasses import field

from rune.syntax.expander import Expander
from rune.syntax.forms import Element, Part
from rune.syntax.items import Group, Item, Separator, Word, is_separator, spelling
from rune.syntax.parts import first_of
from rune.syntax.records import record

_HOLES = {"(": Part.EXPRESSION, "{": Part.BLOCK, "[": Part.NAME}
_RUNS = {"{": Part.INSIDE, "[": Part.OPTIONAL}


@record
class PatternReader:
    expander: Expander
    words: list[Word] = field(default_factory=list)
    holes: list[Word] = field(default_factory=list)  # Their names, in order.

    def elements(self, items: list[Item]) -> tuple[Element, ...]:
        elements: list[Element] = []
        index = 0
        while index < len(items):
            item, after = items[index], items[index + 1 : index + 3]
            dots = next((count for count, other in enumerate(after, 1) if is_separator(other, "...")), 0)
            if type(item) is not Group or (dots == 2 and type(after[0]) is Group):
                dots = 0
            elements.append(self._repeated(item, after[: dots - 1]) if dots else self._element(item))
            index += 1 + dots
        return tuple(elements)

    def _repeated(self, item: Item, between: list[Item]) -> Element:
        assert type(item) is Group
        is_run = item.bracket == "(" and not _hole_name(item)
        inner = self._needed(item, self.elements(item.items) if is_run else (self._element(item),))
        return Element(Part.REPEATED, self._element(between[0]).text if between else "", inner)

    def _needed(self, group: Group, inner: tuple[Element, ...]) -> tuple[Element, ...]:
        if None in first_of(inner, [None]):
            raise self.expander.error("a part that repeats or is optional needs something in it that is not", group.at)
        return inner

    def _element(self, item: Item) -> Element:
        if type(item) is Word:
            self.words.append(item)
            return Element(Part.WORD, item.text)
        if type(item) is Separator and item.text in (",", ":"):
            return Element(Part.WORD, item.text)
        if type(item) is Group and (name := _hole_name(item)):
            if any(hole.key == name.key for hole in self.holes):
                raise self.expander.error(f"this pattern already has a hole named '{name.text}'", name.at)
            self.holes.append(name)
            return Element(_HOLES[item.bracket], name.text)
        if type(item) is Group and item.items and item.bracket in "[{":
            inner = self.elements(item.items)
            return Element(_RUNS[item.bracket], "", self._needed(item, inner) if item.bracket == "[" else inner)
        if is_separator(item, "..."):
            raise self.expander.error("in a pattern, '...' comes after a hole or after parts in ( )", item.at)
        what = "these brackets; parts in ( ) need '...' after them" if type(item) is Group else spelling(item)
        raise self.expander.error(f"a pattern has words and holes, (x), {{x}} or [x], but not {what}", item.at)


def _hole_name(group: Group) -> Word | None:
    name = group.items[0] if len(group.items) == 1 else None
    return name if type(name) is Word and not name.is_signs else None
