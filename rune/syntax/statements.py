"""Statements, and the separators that make lists and objects of their items."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rune.errors import RuneError
from rune.syntax import traps, tree
from rune.syntax.cursor import NO_STOPS, Cursor
from rune.syntax.items import Word, is_separator
from rune.syntax.parts import may_go_on
from rune.syntax.tree import Node

if TYPE_CHECKING:
    from rune.syntax.expander import Expander


def read_statements(expander: Expander, cursor: Cursor) -> list[Node]:
    statements: list[Node] = []
    after_semicolon = False
    while (item := cursor.peek(expander.table)) is not None:
        if after_semicolon := is_separator(item, ";"):
            cursor.take(item)
        elif cursor.lines_matter:
            statements += _line(expander, cursor, statements[-1] if statements else None)
        else:
            statements.append(_statement(expander, cursor))
    if after_semicolon:
        statements.append(tree.Literal(cursor.items[-1].at, None))
    if not cursor.lines_matter and len(statements) > 1:
        for statement in statements:
            traps.check_statement(expander.error, statement)
    return statements


def _line(expander: Expander, cursor: Cursor, before: Node | None) -> list[Node]:
    """A statement of a file or a block; none if it has an error, and the expander is to go on after those."""
    start, is_after_block = cursor.index, before is cursor.closed
    state = None if expander.errors is None or expander.is_trial else dict(vars(expander))
    try:
        statement = _statement(expander, cursor)
        traps.check_statement(expander.error, statement)
    except RuneError as error:
        if state is None:
            raise
        state["errors"].append(error)
        vars(expander).update(state)
        _skip_statement(cursor, start)
        return []
    if before and not is_after_block and not expander.is_trial and traps.is_cut_off(cursor, start, before):
        expander.warnings.append((cursor.items[start].at, traps.CUT_OFF))
    return [statement]


def _skip_statement(cursor: Cursor, start: int) -> None:
    cursor.go_to((max(cursor.index, start + 1), 0))
    while (item := cursor.peek_whole()) and not is_separator(item, ";") and may_go_on(item, cursor, NO_STOPS):
        cursor.take(item)


def _statement(expander: Expander, cursor: Cursor) -> Node:
    cursor.statement_start = cursor.position
    cursor.tried.clear()
    keys: list[Node | None] = []
    values: list[Node] = []
    has_comma = False
    while True:
        key, value = _entry(expander, cursor)
        if value is cursor.closed:
            return value
        keys.append(key)
        values.append(value)
        item = cursor.peek(expander.table)
        if item is None or is_separator(item, ";") or cursor.starts_line(item):
            break
        if not is_separator(item, ","):
            raise expander.error(traps.unexpected(item), item.at)
        has_comma = True
        cursor.take(item)
        if (item := cursor.peek_whole()) is None or is_separator(item, ";"):
            break
    return _gathered(keys, values, has_comma)


def _entry(expander: Expander, cursor: Cursor) -> tuple[Node | None, Node]:
    """One item between commas, with its key if it has one."""
    first, colon = cursor.peek_whole(), cursor.peek_whole(1)
    key: Node
    if type(first) is Word and not first.is_signs and is_separator(colon, ":"):
        key = tree.Literal(first.at, first.text, is_bare_key=True)
        cursor.take(first)
    else:
        key = expander.expression(cursor, NO_STOPS)
        colon = cursor.peek_whole()
        if not is_separator(colon, ":") or key is cursor.closed:
            return None, key
    assert colon is not None
    cursor.take(colon)
    if cursor.peek_whole() is None:
        raise expander.incomplete("a key needs a value after its ':'", colon.at, cursor)
    value = expander.expression(cursor, NO_STOPS)
    if type(key) is tree.Literal and isinstance(key.value, str):
        tree.name_function(value, key.value)
    return key, value


def _gathered(keys: list[Node | None], values: list[Node], has_comma: bool) -> Node:
    at = (keys[0] or values[0]).at
    if any(keys):
        positions = iter(range(len(keys)))
        pairs = zip(keys, values, strict=True)
        return tree.ObjectOf(at, [key or tree.Literal(value.at, next(positions)) for key, value in pairs], values)
    return tree.ListOf(at, values, is_bare=True) if has_comma else values[0]
