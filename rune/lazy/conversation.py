"""The lazy dialect one entry at a time, for the REPL and for a pipe."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rune.base.source import Source
from rune.lazy.compiler import code_of
from rune.lazy.contexts import names_in
from rune.lazy.files import top_context
from rune.lazy.grammar import parse
from rune.lazy.showing import shown

if TYPE_CHECKING:
    from rune.runtime.scopes import Surroundings


class Conversation:
    """Call its methods inside rune.session.guarded, which gives errors their words and their place."""

    def __init__(self, session: Surroundings) -> None:
        self._context = top_context(session)

    def answer(self, source: Source) -> str:
        """Run an entry, which sees the names of those before it, and show its value on one line."""
        return shown(code_of(parse(source), source).run(self._context))

    def check(self, source: Source) -> None:
        """Raise the error of form that `answer` would, an UnfinishedError if more lines could mend it."""
        parse(source)

    def names(self) -> list[str]:
        """Those that the entries have defined."""
        return names_in(self._context)
