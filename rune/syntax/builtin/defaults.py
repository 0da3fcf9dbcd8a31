"""`func f(a, b = 1)`: each default becomes a statement at the start of the body."""

from __future__ import annotations

from dataclasses import replace

from rune.syntax import traps, tree
from rune.syntax.cursor import NO_STOPS, Cursor
from rune.syntax.expander import Expander, name_of
from rune.syntax.items import Group, Item, Separator, Word, is_word, split_at
from rune.syntax.tree import Node


def split(expander: Expander, parameters: Item | Node) -> tuple[Item | Node, list[Cursor]]:
    """The parameters without their defaults, and a cursor at the start of each of those."""
    if type(parameters) is not Group:
        return parameters, []
    names: list[Item] = []
    written: list[Cursor] = []
    for part in split_at(parameters.items, ","):
        cursor = Cursor(part, parameters.at, lines_matter=False, index=1)
        if (sign := cursor.peek(expander.table)) is not None and is_word(sign, "="):
            cursor.take(sign)
            written.append(cursor)
            part = part[:1]
        elif part and written:
            raise expander.error("this parameter needs a default too, since one before it has one", part[0].at)
        names += [*part, Separator(parameters.at, parameters.gap, ",")]
    return replace(parameters, items=names[:-1]), written


def applied(expander: Expander, parameters: list[Word], written: list[Cursor]) -> list[Node]:
    statements: list[Node] = []
    for index, cursor in enumerate(written, len(parameters) - len(written)):
        name, value = parameters[index], expander.expression(cursor, NO_STOPS)
        if (extra := cursor.peek(expander.table)) is not None:
            raise expander.error(traps.unexpected(extra), extra.at)
        _refuse_later(expander, value, parameters[index:])
        tree.name_function(value, name.text)
        is_missing = tree.Primitive(name.at, "is_missing", [name_of(name)])
        statements.append(tree.If(name.at, [is_missing], [tree.Assign(name.at, name_of(name), value)]))
    return statements


def _refuse_later(expander: Expander, value: Node, later: list[Word]) -> None:
    nodes = list(tree.walk(value))
    own = {name.key for node in nodes for name in tree.declared_by(node)}
    without_value = {word.key for word in later} - own
    for node in nodes:
        if type(node) is tree.Name and node.key in without_value:
            message = (
                f"the default of '{later[0].text}' cannot use '{node.text}': only the parameters before it have values"
            )
            raise expander.error(message, node.at)
