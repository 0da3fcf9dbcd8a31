"""The forms that give way to a script's or a header's own use of their word."""

from __future__ import annotations

from rune.syntax.builtin import operators
from rune.syntax.cursor import Cursor, Filled
from rune.syntax.default_words import DefaultWord, next_on_line
from rune.syntax.expander import Expander
from rune.syntax.forms import Table
from rune.syntax.items import Word, group_of


def _before_place(expander: Expander, cursor: Cursor) -> bool:
    item = next_on_line(cursor)
    return (type(item) is Word and not item.is_signs) or type(item) is Filled or group_of(item, "(") is not None


def default_words(table: Table) -> dict[str, DefaultWord]:
    return {
        sign: DefaultWord(_before_place, lambda _: (operators.PREFIX_STEP,), usual_meaning=table.meanings[sign])
        for sign in ("++", "--")
    }
