"""A line on the terminal that says why a slow first load is slow."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

PATIENCE_SECONDS = 1.0
ERASE_LINE = "\r\x1b[K"


@contextmanager
def shown_if_slow(message: str) -> Iterator[None]:
    stream = sys.stderr
    if stream is None or stream.closed or not stream.isatty():
        yield
        return
    shown = threading.Event()

    def show() -> None:
        shown.set()
        print(message, end="", file=stream, flush=True)

    timer = threading.Timer(PATIENCE_SECONDS, show)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        if shown.is_set():
            print(ERASE_LINE, end="", file=stream, flush=True)
