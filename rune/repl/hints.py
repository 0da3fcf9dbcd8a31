"""Completion and hints for an entry, from the names that the session has by now."""

from __future__ import annotations

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple

from rune.base.pausing import collector_paused
from rune.editor.analysis import Outside
from rune.editor.completion import Caret
from rune.editor.descriptions import Describer
from rune.ffi.header.comments import Comments
from rune.repl.dialogue import Dialogue
from rune.syntax.forms import Table

if TYPE_CHECKING:
    from rune.editor.subjects import Subject

# More than anyone pages through, and few enough to describe at once. A header can have tens of thousands of names.
MOST_CANDIDATES = 200


class Candidate(NamedTuple):
    word: str
    typed: int  # How many characters before the cursor it replaces.
    summary: str


class Completer:
    """It gives only text, so that nothing on the screen keeps a value alive."""

    def __init__(self, dialogue: Dialogue) -> None:
        self._dialogue = dialogue
        self._comments = Comments()

    def candidates(self, before: str) -> list[Candidate]:
        with _leaving_no_cycles():
            return self._candidates(before)

    def hint(self, before: str) -> tuple[str, str]:
        """The signature and the comment of what ends at the cursor, or else of the call that the cursor is in."""
        with _leaving_no_cycles():
            return self._hint(before)

    def _candidates(self, before: str) -> list[Candidate]:
        typed, found, _ = Caret(_SessionSight(self._dialogue), before).candidates(MOST_CANDIDATES)
        describer = self._describer()
        return [Candidate(each.word, typed, describer.summary(each.subject, each.word)) for each in found]

    def _hint(self, before: str) -> tuple[str, str]:
        caret, describer = Caret(_SessionSight(self._dialogue), before), self._describer()
        for named in (caret.word(), *(call.callee for call in caret.calls())):
            if named and (signature := describer.signature(named.subject, named.word)):
                return signature, describer.comment(named.subject)
        return "", ""

    def _describer(self) -> Describer:
        return Describer(self._dialogue.session.includes.unit, self._comments)


@contextmanager
def _leaving_no_cycles() -> Iterator[None]:
    """Those of an analysis lead to the values that it looked at, whose destructors must not wait for Python."""
    with collector_paused():
        yield
        gc.collect(0)


class _SessionSight(Outside):
    def __init__(self, dialogue: Dialogue) -> None:
        session = dialogue.session
        super().__init__(session, session.includes.unit, Table() if dialogue.lazy else session.facts.table)
        self._lazy_names = dialogue.lazy.names() if dialogue.lazy else []
        used = [session.scope_if_run(file.path or "") for file in reversed(session.facts.used)]
        self._scopes = [session.scope, *filter(None, used)]

    def names(self) -> Iterable[str]:
        return [*super().names(), *self._lazy_names, *(name for scope in self._scopes for name in scope.names())]

    def named(self, name: str) -> Subject:
        if name in self._lazy_names:
            return None  # Reading it could run it.
        scope = next((scope for scope in self._scopes if scope.has(name)), None)
        return scope.get(name) if scope else super().named(name)
