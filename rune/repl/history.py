"""The entries of earlier runs. Where the file cannot be read or written, only they are lost."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable
from itertools import islice

from prompt_toolkit.history import FileHistory

# The editor goes through all that it is given at each prompt.
MOST_ENTRIES_RECALLED = 2_000


class History(FileHistory):
    def __init__(self) -> None:
        state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
        super().__init__(os.path.abspath(os.path.join(state, "rune", "history")))

    def load_history_strings(self) -> Iterable[str]:
        try:
            return islice(super().load_history_strings(), MOST_ENTRIES_RECALLED)
        except OSError:
            return ()

    def store_string(self, string: str) -> None:
        with contextlib.suppress(OSError):
            os.makedirs(os.path.dirname(self.filename), mode=0o700, exist_ok=True)
            os.close(os.open(self.filename, os.O_WRONLY | os.O_CREAT, 0o600))  # People type passwords too.
            super().store_string(string)
