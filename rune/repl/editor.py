"""Editing an entry on a terminal: the text, and under it the completions or a hint."""

from __future__ import annotations

import sys

from prompt_toolkit.application import Application
from prompt_toolkit.buffer import Buffer
from prompt_toolkit.filters import is_done
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.layout import (
    BufferControl,
    CompletionsMenu,
    ConditionalContainer,
    FormattedTextControl,
    HSplit,
    Layout,
    VSplit,
    Window,
)
from prompt_toolkit.lexers import PygmentsLexer
from prompt_toolkit.output import ColorDepth
from prompt_toolkit.output.vt100 import Vt100_Output
from prompt_toolkit.styles import Style
from prompt_toolkit.widgets import SearchToolbar

from rune.editor.highlighting import RuneLexer
from rune.editor.scanner import Scanner
from rune.errors.report import wants_colour
from rune.repl.dialogue import Dialogue
from rune.repl.hints import Completer
from rune.repl.history import History
from rune.repl.keys import Keys
from rune.repl.prompts import NEXT_LINE_PROMPT, first_prompt
from rune.session import guarded

# Together these leave half of a terminal of 24 rows to the entry and to what came before it.
MENU_ROWS, SIGNATURE_ROWS, COMMENT_ROWS = 6, 4, 4

# Only the terminal's own sixteen colours, which suit its background whether that is light or dark.
_STYLE = {
    "prompt": "bold",
    "signature": "ansicyan",
    "note": "ansibrightblack",
    "completion-menu": "bg:default fg:default",
    "completion-menu.completion.current": "bg:default fg:default reverse",
    "completion-menu.meta.completion": "bg:default ansibrightblack",
    "completion-menu.meta.completion.current": "bg:default ansicyan",
    "scrollbar.background": "bg:default",
    "scrollbar.button": "bg:default reverse",
    "pygments.keyword": "ansimagenta",
    "pygments.keyword.constant": "ansiyellow",
    "pygments.literal.number": "ansiyellow",
    "pygments.literal.string": "ansigreen",
    "pygments.literal.string.escape": "ansicyan",
    "pygments.name.builtin": "ansicyan",
    "pygments.name.function": "bold",
    "pygments.comment": "ansibrightblack",
    "pygments.error": "ansired",
}


class Editor:
    def __init__(self, dialogue: Dialogue) -> None:
        self._dialogue = dialogue
        self._completer = Completer(dialogue)
        self._buffer = Buffer(history=History(), multiline=True)
        self._output = Vt100_Output.from_pty(sys.stdout, enable_bell=False)
        # Nothing here needs the cursor's position, and a terminal that does not tell it would delay every entry.
        self._output.enable_cpr = False
        self._application: Application[str | None] = Application(
            self._layout(),
            Style.from_dict(_STYLE),
            include_default_pygments_style=False,
            key_bindings=Keys(self._buffer, dialogue, self._completer).bindings,
            color_depth=ColorDepth.DEPTH_4_BIT if wants_colour(sys.stdout) else ColorDepth.DEPTH_1_BIT,
            output=self._output,
        )

    def read(self) -> str | None:
        """The next entry, or None at the end. Ctrl-C gives an empty one."""
        # A row of spaces wraps only if output has left the cursor inside a line, which the prompt would overwrite.
        self._output.write_raw(" " * self._output.get_size().columns + "\r")
        self._buffer.reset()
        try:
            return self._application.run()
        except EOFError:  # The terminal is gone.
            return None

    def _layout(self) -> Layout:
        search = SearchToolbar()
        text = BufferControl(
            self._buffer, lexer=PygmentsLexer(RuneLexer), search_buffer_control=search.control, preview_search=True
        )
        entry = Window(text, wrap_lines=True, get_line_prefix=self._prompt, dont_extend_height=True)
        margin = Window(width=len(NEXT_LINE_PROMPT) - 1, height=0)
        menu = VSplit([margin, CompletionsMenu(MENU_ROWS, scroll_offset=1), Window(height=0)])
        hint = Window(FormattedTextControl(self._hint), wrap_lines=True, dont_extend_height=True)
        return Layout(HSplit([entry, search, ConditionalContainer(HSplit([menu, hint]), ~is_done)]), entry)

    def _prompt(self, line: int, wraps: int) -> StyleAndTextTuples:
        return [("class:prompt", "" if wraps else NEXT_LINE_PROMPT if line else first_prompt(self._dialogue))]

    def _hint(self) -> StyleAndTextTuples:
        document = self._buffer.document
        is_waiting = document.line_count > 1 and document.on_last_line and not document.current_line.strip()
        if is_waiting and not Scanner(document.text).is_open:
            return [("class:note", "Go on, or press Enter to run it.")]
        signature, comment = guarded(self._completer.hint, document.text_before_cursor)
        note = _first_rows(comment, COMMENT_ROWS)
        return [("class:signature", _first_rows(signature, SIGNATURE_ROWS)), ("class:note", note and f"\n{note}")]


def _first_rows(text: str, count: int) -> str:
    rows = [row for row in text.split("\n") if row.strip()]
    return "\n".join(rows[:count]) + " …" * (len(rows) > count)
