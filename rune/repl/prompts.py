"""What both ways of reading from a terminal share, and the plain one, for where the cursor cannot be moved."""

from __future__ import annotations

import os

from rune.editor.scanner import Scanner
from rune.repl.dialogue import Dialogue
from rune.repl.lines import Lines
from rune.runtime import output

NEXT_LINE_PROMPT = "  ... "


def first_prompt(dialogue: Dialogue) -> str:
    return "lazy> " if dialogue.lazy else "rune> "


def wants_more(dialogue: Dialogue, text: str) -> bool:
    """Whether Enter after this text starts another line, rather than running it."""
    entry = Scanner(text, is_lazy=bool(dialogue.lazy))
    if entry.is_open:
        return True
    if not entry.first_code or not text.rpartition("\n")[2].strip():
        return False
    if entry.last_code == "," or dialogue.is_unfinished(text):
        return True
    return dialogue.can_take(entry, "else") or ("\n" in text and dialogue.can_take(entry, "finally"))


class PlainPrompt:
    """The terminal's own line editing, with no escape sequences."""

    def __init__(self, dialogue: Dialogue) -> None:
        self._dialogue = dialogue
        self._lines = Lines()
        self._write = output.write if os.isatty(1) else output.write_error

    def read(self) -> str | None:
        """The next entry, or None at the end. Ctrl-D runs an entry that has begun."""
        text = ""
        while True:
            self._write(NEXT_LINE_PROMPT if text else first_prompt(self._dialogue))
            line = self._lines.take()
            text += line
            if not line.endswith("\n"):
                self._write("\n")
                return text or None
            if not wants_more(self._dialogue, text[:-1]):
                return text[:-1]
