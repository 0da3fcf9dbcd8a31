"""`(1 +)`, `(* 2)` and `(+)`: an operator in brackets, as a function of the operands that are left out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from rune.syntax import tree
from rune.syntax.cursor import NO_STOPS, Cursor
from rune.syntax.forms import ARROW, Form, Part, Use
from rune.syntax.items import At, Group, Mark, Separator, Word
from rune.syntax.matching import match

if TYPE_CHECKING:
    from rune.syntax.expander import Expander


def section(expander: Expander, group: Group) -> tree.Node | None:
    if not group.items or (type(group.items[0]) is not Word and type(group.items[-1]) is not Word):
        return None
    cursor = Cursor(group.items, group.at, lines_matter=False)
    first, last = cursor.peek(expander.table), group.items[-1]
    starts_with_operator = type(first) is Word and not expander.has_operand(cursor)
    binary = _binary_form(expander, last) if type(last) is Word else None
    if not (starts_with_operator or binary) or any(type(item) is Separator for item in group.items):
        return None
    if binary and type(last) is Word and first is last:
        return _function(expander, binary, Use(last, [None, None], cursor, NO_STOPS))
    if starts_with_operator and type(first) is Word:
        return None if cursor.declares_next(expander.table) else _right_section(expander, first, cursor)
    assert binary and type(last) is Word
    cursor.items = group.items[:-1]
    left = expander.expression(cursor, NO_STOPS)
    return _function(expander, binary, Use(last, [left, None], cursor, NO_STOPS)) if not cursor.peek_whole() else None


def _operators(expander: Expander, word: Word) -> list[Form]:
    return [form for form in expander.table.meaning(word).continues if form.level > ARROW]


def _binary_form(expander: Expander, word: Word) -> Form | None:
    forms = _operators(expander, word)
    if any(len(form.pattern) == 2 for form in forms):
        return None
    return next((form for form in forms if len(form.pattern) == 3 and form.pattern[2].part is Part.EXPRESSION), None)


def _right_section(expander: Expander, operator: Word, cursor: Cursor) -> tree.Node | None:
    cursor.take(operator)
    found = match(expander, _operators(expander, operator), 2, cursor, NO_STOPS)
    if found is None:
        return None
    if (extra := cursor.peek(expander.table)) is not None:
        raise expander.error(f"'({operator.text} …)' takes one operator; put brackets around its operand", extra.at)
    return _function(expander, found[0], Use(operator, [None, *found[1]], cursor, NO_STOPS))


def _function(expander: Expander, form: Form, use: Use) -> tree.Node:
    """Each hole that is None becomes a parameter. The others are evaluated once, when the function is made."""
    at = use.head.at
    parameters: list[tree.Name] = []
    statements: list[tree.Node] = []
    holes: list[Any] = []
    for hole in use.holes:
        if hole is None:
            parameters.append(_fresh(at, "ab"[len(parameters)]))
            hole = _again(parameters[-1])
        elif isinstance(hole, tree.Node) and type(hole) is not tree.Literal:
            statements.append(tree.Declare(at, [name := _fresh(at, "operand")], False, hole))
            hole = _again(name)
        holes.append(hole)
    body = form.build(expander, Use(use.head, holes, use.cursor, use.stops))
    function = tree.Function(at, parameters, tree.Block(at, [body]), object(), use.head.text)
    return tree.Block(at, [*statements, function]) if statements else function


def _fresh(at: At, text: str) -> tree.Name:
    return tree.Name(at, text, Mark(None))


def _again(name: tree.Name) -> tree.Name:
    return tree.Name(name.at, name.text, name.mark)
