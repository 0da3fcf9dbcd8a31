"""Running entries in either dialect and showing their values, wherever they were typed."""

from __future__ import annotations

import re
import sys
from typing import TYPE_CHECKING

from rune.base.source import Source, decode
from rune.editor.scanner import Scanner
from rune.errors import RuneError, UnfinishedError
from rune.runtime import output
from rune.runtime.showing import quoted
from rune.runtime.values import encode
from rune.session import Session, guarded
from rune.syntax import tree

if TYPE_CHECKING:
    from rune.lazy.conversation import Conversation


class Dialogue:
    """`name` is the file that errors show. A value is cut after `most` characters."""

    def __init__(self, session: Session, name: str, is_lazy: bool, most: int = sys.maxsize) -> None:
        self.session = session
        self.lazy = self._start_lazy() if is_lazy else None
        self._name = name
        self._most = most
        self._has_begun = False

    def is_unfinished(self, text: str) -> bool:
        """Whether it needs more lines, though no bracket may be open."""
        return self._fault_in(text) is UnfinishedError or self._lacks_while(text)

    def _lacks_while(self, text: str) -> bool:
        """Until its `while` comes, `do { }` reads as a call."""
        return not self.lazy and bool(re.search(r"\bdo\b", text)) and self._fault_in(f"{text}\nwhile 0") is None

    def can_take(self, entry: Scanner, word: str) -> bool:
        """Whether a line that starts with `else` or `finally` would go on with this whole entry."""
        return not self.lazy and entry.last_code == "}" and self._fault_in(f"{entry.text}\n{word} {{}}") is None

    def _fault_in(self, text: str) -> type[RuneError] | None:
        source = Source(self._name, text)
        try:
            guarded(self.lazy.check if self.lazy else self.session.check, source)
        except RuneError as error:
            return type(error)
        return None

    def run(self, entry: Scanner, first_line: int) -> None:
        """Run it and write its value. Nothing of it is kept here, so its values go as soon as the script lets go."""
        source = self._source(entry.text, first_line)
        if not self._has_begun and (start := source.lazy_start()) is not None:
            self.lazy = self.lazy or self._start_lazy()
            source.text = re.sub(r".", " ", source.text[:start]) + re.sub(r"^( *);", r"\1 ", source.text[start:])
        self._has_begun |= bool(entry.first_code)
        if self.lazy:
            answer = guarded(self.lazy.answer, source)
            write_line(answer[: self._most] + "…" * (len(answer) > self._most))
        elif entry.first_code or entry.is_open:
            guarded(self._evaluate, source)

    def _evaluate(self, source: Source) -> None:
        is_quiet = _is_assignment(self.session.check(source))
        value = self.session.evaluate(source)
        if value is not None and not is_quiet:
            output.write(quoted(value, self._most) + "\n")

    def _source(self, text: str, first_line: int) -> Source:
        """Bytes that are not UTF-8 get this far as escapes, so that they spoil only their own entry."""
        try:
            return Source(self._name, decode(encode(text), self._name), first_line=first_line)
        except RuneError as error:
            error.line = first_line + (error.line or 1) - 1
            raise

    def _start_lazy(self) -> Conversation:
        from rune.lazy.conversation import Conversation

        return Conversation(self.session)


def write_line(text: str) -> None:
    """One line, whatever the text holds."""
    output.write(text.replace("\n", "\\n").replace("\r", "\\r") + "\n")


def _is_assignment(node: tree.Node) -> bool:
    while isinstance(node, tree.Block | tree.Sequence) and node.statements:
        node = node.statements[-1]
    return isinstance(node, tree.Assign | tree.Update | tree.Declare)
