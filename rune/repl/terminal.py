"""The REPL on a terminal. Only Ctrl-D and the program's own wish end it."""

from __future__ import annotations

import os
import signal
from collections.abc import Callable

from rune.base.version import VERSION
from rune.editor.scanner import Scanner
from rune.errors import RuneError
from rune.repl.dialogue import Dialogue
from rune.repl.prompts import PlainPrompt
from rune.runtime import failures, output
from rune.session import Session

NAME = "<repl>"
# A screen of 24 rows holds this much of a value. `print` shows all of it.
MOST_CHARACTERS_SHOWN = 1_600


def converse_on_terminal(session: Session, is_lazy: bool) -> None:
    # The command's own handler abandons a C call, whose locks a session that goes on may need.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    dialogue = Dialogue(session, NAME, is_lazy, MOST_CHARACTERS_SHOWN)
    read, next_line = _reader(dialogue), 1
    while True:
        try:
            output.flush()
            text = read()
            if text is None:
                return
            if text.strip():
                first_line, next_line = next_line, next_line + text.count("\n") + 1
                _run(dialogue, text, first_line)
        except KeyboardInterrupt as interruption:
            failures.release_frames(interruption)
            output.write_error("\ninterrupted\n")
        finally:
            failures.Destructors.any_failed = False  # Like any error here, it has been seen and dealt with.


def _reader(dialogue: Dialogue) -> Callable[[], str | None]:
    if not os.isatty(1) or os.environ.get("TERM") in ("dumb", "unknown"):
        output.write_error(f"Rune {VERSION}. Ctrl-D leaves.\n")
        return PlainPrompt(dialogue).read
    from rune.repl.editor import Editor

    output.write(f"Rune {VERSION}. Tab completes, Alt-Enter runs an entry as it is, Ctrl-D leaves.\n")
    return Editor(dialogue).read


def _run(dialogue: Dialogue, text: str, first_line: int) -> None:
    try:
        dialogue.run(Scanner(text), first_line)
    except RuneError as error:
        failures.report(error)
