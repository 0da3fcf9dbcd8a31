"""Lines of standard input. They come through C's stdin and go back into it, since the entries may read it too."""

from __future__ import annotations

import codecs
import io
import select

from rune._native import input_is_ready, unread_input
from rune.base import source
from rune.runtime.prelude.system import StandardInput, read_input_line
from rune.runtime.values import decode, encode

NAME = "<stdin>"


class Lines:
    def __init__(self) -> None:
        self._count = 0
        self._held = io.BytesIO()  # What the C library had no room to take back.

    @property
    def next_number(self) -> int:
        return self._count + StandardInput.lines_taken + 1

    def take(self) -> str:
        """The next line, with a plain line end; empty at the end of the input."""
        data = self.read_raw()
        text = source.plain_line_ends(decode(data)) if self._count else self._start(data)
        line, end, rest = text.partition("\n")
        self.put_back(encode(rest))
        self._count += bool(text)
        return line + end

    def _start(self, data: bytes) -> str:
        """UTF-16 is read to its end and goes back as UTF-8, so that `os.line` and C can read it too."""
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:4]:
            return source.decode(data + b"".join(iter(self.read_raw, b"")), NAME)
        return source.plain_line_ends(decode(data.removeprefix(codecs.BOM_UTF8)))

    def read_raw(self) -> bytes:
        line = self._held.readline()
        return line if line.endswith(b"\n") else line + read_input_line()

    def put_back(self, data: bytes) -> None:
        if data:
            data += self._held.read()
            self._held = io.BytesIO(data[: unread_input(data)])

    def comes_within(self, seconds: float) -> bool:
        """Whether more input, or its end, is there in that time."""
        return input_is_ready() or bool(select.select([0], [], [], seconds)[0])
