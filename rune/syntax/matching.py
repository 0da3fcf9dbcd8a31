"""Choosing among the forms that share a word, and filling their holes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from rune.syntax.cursor import Cursor, Stops
from rune.syntax.forms import COMPOUND, REST_OF_ITEM, Form, Part
from rune.syntax.items import Item, is_fraction
from rune.syntax.parts import (
    Demand,
    Next,
    Parts,
    Reader,
    demand_of,
    first_of,
    is_literally,
    is_stop,
    may_go_on,
    stops_before,
    take,
)

Match = tuple[Form, list[Any]]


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
            if found := _match_group(reader, demand, group, index, cursor, stops):
                return found
            cursor.go_to(start)
            reader.table = table
    return None if complete is None else (complete, [])


def _match_group(
    reader: Reader, demand: Demand, forms: list[Form], index: int, cursor: Cursor, stops: Stops
) -> Match | None:
    if demand[0] in COMPOUND:
        for form in forms:
            if (holes := Parts(reader, cursor, stops, form).sequence(form.pattern[index:], [None])) is not None:
                return form, holes
        return None
    if demand[0] is Part.EXPRESSION:
        following = [element for form in forms for element in _following(form, index)]
        taken = take(reader, demand, cursor, stops_before(following, stops) if any(following) else stops)
    else:
        taken = take(reader, demand, cursor, stops)
    rest = None if taken is None else match(reader, forms, index + 1, cursor, stops)
    return rest if rest is None or demand[0] is Part.WORD else (rest[0], [taken, *rest[1]])


def _following(form: Form, index: int) -> Next:
    return first_of(form.pattern[index + 1 :], [None])


def _ends_form(complete: Form, item: Item | None, stops: Stops) -> bool:
    """After a form that could end here, `.0` selects from its value; only `return` has none."""
    return is_stop(item, stops) or (is_fraction(item) and str(complete) != "return")


def _alternatives(forms: Sequence[Form], index: int, item: Item | None) -> list[tuple[Demand, list[Form]]]:
    """The forms that go on, grouped by what they take next: a word before any hole, and then newer before older."""
    by_word: list[Form] = []
    by_hole: dict[Demand, list[Form]] = {}
    for form in forms:
        if len(form.pattern) <= index:
            continue
        element = form.pattern[index]
        if element.part is not Part.WORD:
            by_hole.setdefault(demand_of(element.part, _following(form, index), form), []).append(form)
        elif is_literally(item, element):
            by_word.append(form)
    groups = list(by_hole.items())
    if len(groups) > 1:
        # A last hole always fits, so a longer form that shares it would never get its turn.
        groups.sort(
            key=lambda pair: pair[0][0] is Part.EXPRESSION and all(len(f.pattern) == index + 1 for f in pair[1])
        )
    return [((Part.WORD, REST_OF_ITEM, False), by_word), *groups] if by_word else groups
