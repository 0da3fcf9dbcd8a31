"""The keys that act differently here than in prompt_toolkit's usual editing."""

from __future__ import annotations

import os
from collections.abc import Callable

from prompt_toolkit.buffer import Buffer, CompletionState
from prompt_toolkit.completion import Completion
from prompt_toolkit.filters import Condition, has_focus
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent

from rune.editor.scanner import Scanner
from rune.repl.dialogue import Dialogue
from rune.repl.hints import Completer
from rune.repl.prompts import wants_more
from rune.session import guarded

INDENT = "    "


class Keys:
    def __init__(self, buffer: Buffer, dialogue: Dialogue, completer: Completer) -> None:
        self._buffer, self._dialogue, self._completer = buffer, dialogue, completer
        self.bindings = KeyBindings()
        editing = has_focus(buffer)
        actions: dict[tuple[str, ...], Callable[[KeyPressEvent], None]] = {
            ("enter",): self._enter,
            ("escape", "enter"): self._run,
            ("c-o",): self._new_line,
            ("tab",): self._tab,
            ("s-tab",): lambda _: buffer.complete_previous(),
            ("c-c",): _drop,
            ("<sigint>",): _drop,
            ("c-z",): lambda event: event.app.suspend_to_background(),
            **{(bracket,): self._close_bracket for bracket in ")]}"},
        }
        for keys, action in actions.items():
            self.bindings.add(*keys, filter=editing)(action)
        is_empty = Condition(lambda: not buffer.text)
        self.bindings.add("c-d", filter=editing & is_empty)(lambda event: event.app.exit(result=None))
        self.bindings.add("backspace", filter=editing & Condition(self._is_in_indentation))(self._unindent)

    def _enter(self, event: KeyPressEvent) -> None:
        buffer = self._buffer
        if buffer.complete_state and buffer.complete_state.current_completion:
            buffer.complete_state = None
        elif "\n" in buffer.document.text_after_cursor.rstrip():
            self._new_line(event)
        elif wants_more(self._dialogue, buffer.text):
            if not Scanner(buffer.text).is_open:
                buffer.cursor_position = len(buffer.text)
            self._new_line(event)
        else:
            self._run(event)

    def _run(self, event: KeyPressEvent) -> None:
        self._buffer.text = text = self._buffer.text.rstrip()
        self._buffer.append_to_history()
        event.app.exit(result=text)

    def _new_line(self, _: KeyPressEvent) -> None:
        self._buffer.insert_text("\n" + _indentation(self._buffer.document.text_before_cursor))

    def _close_bracket(self, event: KeyPressEvent) -> None:
        """At the start of a line it goes under the line that opened it."""
        document = self._buffer.document
        if self._is_in_indentation():
            self._buffer.delete_before_cursor(document.cursor_position_col)
            self._buffer.insert_text(_indentation(document.text_before_cursor).removesuffix(INDENT))
        self._buffer.insert_text(event.data)

    def _is_in_indentation(self) -> bool:
        document = self._buffer.document
        return document.current_line_before_cursor.isspace() and not Scanner(document.text_before_cursor).inside

    def _unindent(self, _: KeyPressEvent) -> None:
        self._buffer.delete_before_cursor((self._buffer.document.cursor_position_col - 1) % len(INDENT) + 1)

    def _tab(self, _: KeyPressEvent) -> None:
        if self._buffer.complete_state:
            self._buffer.complete_next()
        elif self._buffer.text and not self._buffer.document.current_line_before_cursor.strip():
            self._buffer.insert_text(INDENT)
        else:
            self._complete()

    def _complete(self) -> None:
        """At once, unlike prompt_toolkit's own completion, which a key that was typed ahead would overtake."""
        buffer = self._buffer
        candidates = guarded(self._completer.candidates, buffer.document.text_before_cursor)
        if not candidates:
            return
        common = os.path.commonprefix([candidate.word for candidate in candidates])  # noqa: RUF071
        buffer.insert_text(common[candidates[0].typed :])
        if len(candidates) > 1:
            menu = [Completion(word, -len(common), display_meta=text) for word, _, text in candidates]
            buffer.complete_state = CompletionState(buffer.document, menu)


def _drop(event: KeyPressEvent) -> None:
    """The entry stays on the screen in grey, so that it does not seem to have run."""
    event.app.exit(result="", style="class:aborting")


def _indentation(before: str) -> str:
    """For a line after this text: one step further in than the line with the innermost open bracket."""
    scanner = Scanner(before + "\n")
    if scanner.inside or not scanner.brackets:
        return ""
    line = before[: scanner.brackets[-1].at].rpartition("\n")[2]
    return line[: len(line) - len(line.lstrip())] + INDENT
