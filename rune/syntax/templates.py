"""Expanding a user's form: its template is read again at each use, with the holes filled and its own words marked."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from rune.syntax import traps, tree
from rune.syntax.cursor import NO_STOPS, Cursor, Filled, FilledBlock
from rune.syntax.expander import Expander
from rune.syntax.forms import Definition, Use
from rune.syntax.items import At, Group, Item, Key, Mark, Selection, Word, is_separator, size_of


class _Filling:
    def __init__(self, expander: Expander, definition: Definition, holes: dict[Key, Any], at: At) -> None:
        self.function = expander.function
        self.definition = definition
        self.holes = holes
        self.words = {
            (key if isinstance(key, str) else key[0]): hole for key, hole in holes.items() if type(hole) is Word
        }
        self.at = at  # An error in the template's own words is reported where the form is used.
        self.marks: dict[Mark | None, Mark] = {}

    def mark(self, earlier: Mark | None) -> Mark:
        if earlier not in self.marks:
            self.marks[earlier] = Mark(self.definition, earlier)
        return self.marks[earlier]

    def items(self, template: list[Item]) -> list[Item]:
        following = [*template[1:], None]
        return [self.item(item, is_separator(after, ":")) for item, after in zip(template, following, strict=False)]

    def item(self, item: Item, is_key: bool) -> Item:
        match item:
            case Word(text=text) if text[0] == "$" and text[1:] in self.words and not item.is_signs:
                return replace(self.words[text[1:]], gap=item.gap, text="$" + self.words[text[1:]].text)
            case Word():
                hole = self.holes.get(item.key)
                if hole is None or (is_key and type(hole) is not Word):
                    return Word(self.at, item.gap, item.text, item.is_signs, self.mark(item.mark))
                return self.hole(hole, item)
            case Group():
                return Group(self.at, item.gap, item.bracket, self.items(item.items), self.mark(item.mark))
            case Selection(key=str(key)) if key in self.words:
                return Selection(self.words[key].at, item.gap, self.words[key].text)
        return replace(item, at=self.at)

    def hole(self, hole: Any, place: Word) -> Item:
        if isinstance(hole, tree.Node):
            return Filled(self.at, place.gap, hole)
        if type(hole) is Group:
            return FilledBlock(hole.at, place.gap, hole, self.function)
        filled: Item = replace(hole, gap=place.gap)
        return filled


def with_empty_blocks(items: list[Item], holes: set[Key]) -> list[Item]:
    """The items with an empty block in place of each of these holes, for finding where a template ends."""
    if not holes:
        return items
    emptied: list[Item] = []
    for item, after in zip(items, [*items[1:], None], strict=False):
        if type(item) is Word and item.key in holes and not is_separator(after, ":"):
            item = FilledBlock(item.at, item.gap, Group(item.at, item.gap, "{", []), None)
        elif type(item) is Group:
            item = replace(item, items=with_empty_blocks(item.items, holes))
        emptied.append(item)
    return emptied


def expand(expander: Expander, definition: Definition, names: list[Key], use: Use) -> tree.Node:
    at = use.head.at
    if expander.is_trial:
        return tree.Name(at, use.head.text)
    # Each use that stands in the script has an allowance of its own, which the uses in its template share.
    is_new_use = use.head.mark is None and at not in expander.seen_uses
    spent_outside = expander.expanded_items
    if is_new_use:
        expander.seen_uses.add(at)
        expander.expanded_items = 0
    expander.count_expansion(size_of(definition.template), at)
    items = _Filling(expander, definition, dict(zip(names, use.holes, strict=True)), at).items(definition.template)
    cursor = Cursor(items, at, definition.lines_matter)
    node = expander.expression(cursor, NO_STOPS)
    if (extra := cursor.peek(expander.table)) is not None:
        raise expander.error(f"{traps.unexpected(extra)}, in the template of '{use.head.text}'", at)
    if is_new_use:
        expander.expanded_items = spent_outside
    # The brackets keep `a is b is c` and a call's own commas from being taken for what the user wrote.
    return node if isinstance(node, _STATEMENTS) else tree.Sequence(at, [node])


_STATEMENTS = (tree.Assign, tree.Update, tree.Declare, tree.Return, tree.Throw, tree.Function, tree.Out)
