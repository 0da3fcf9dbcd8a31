"""The REPL: entries from standard input, each run as soon as it is whole."""

from __future__ import annotations

import os

from rune.session import Session


def converse(session: Session, is_lazy: bool = False) -> None:
    """Until the input ends, or an entry ends the program."""
    if os.isatty(0):
        from rune.repl.terminal import converse_on_terminal

        converse_on_terminal(session, is_lazy)
    else:
        from rune.repl.pipe import converse_on_pipe

        converse_on_pipe(session, is_lazy)
