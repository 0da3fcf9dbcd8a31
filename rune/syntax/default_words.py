"""Forms that give way: each applies only where its word has no other meaning, and what follows it looks like the form.

The table never holds them, so they cost nothing until they are met. Whether a name is declared further down is known
only once the file is resolved; rune.session.reading then reads it again, with that word held back.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from typing import TYPE_CHECKING

from rune.syntax.cursor import Cursor
from rune.syntax.forms import Form, Meaning, Table
from rune.syntax.items import At, Item, Word
from rune.syntax.records import record

if TYPE_CHECKING:
    from rune.syntax.expander import Expander


@record
class DefaultWord:
    fits: Callable[[Expander, Cursor], bool]  # Looks at what comes after the word, and takes nothing.
    forms: Callable[[Expander], Sequence[Form]]
    is_operator: bool = False
    usual_meaning: Meaning | None = None  # What the table has for the word while no script has touched it.


@record
class DefaultWords:
    """In one reading of one file."""

    words: Mapping[str, DefaultWord]
    held_back: Mapping[str, set[At]]  # For such a word, the only places where it is still a form.
    taken: set[str] = field(default_factory=set)  # Those that were read as a form.
    named: set[str] = field(default_factory=set)  # Every word that was read as a name.

    def find(self, word: Word, table: Table, is_operator: bool) -> DefaultWord | None:
        default = self.words.get(word.text)
        if default is None or default.is_operator != is_operator:
            return None
        is_allowed = word.text not in self.held_back or word.at in self.held_back[word.text]
        return default if is_allowed and table.find(word.text, word) is default.usual_meaning else None


def next_on_line(cursor: Cursor) -> Item | None:
    """What follows the word at the cursor, unless that starts another statement."""
    item = cursor.peek_whole(1)
    return None if item is None or cursor.starts_line(item) else item
