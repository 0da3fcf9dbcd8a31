"""C text in a script, as one more header.

It is read from a file in the cache that is named for its contents and says nothing of the script, so editing the rest
of the script costs no new reading. Places in that file are turned into the script's when they are shown.
"""

from __future__ import annotations

from rune.base import cache
from rune.errors import RuneError
from rune.ffi.header.declarations import text_places
from rune.ffi.header.request import Include
from rune.ffi.header.unit import load

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from rune.base.source import Source
    from rune.ffi.header.request import Options
    from rune.ffi.header.unit import Unit

TITLE = "the C text"
# Older compilers let these pass, and the code then cuts pointers down to an `int`.
_STRICT = ("-Werror=implicit-function-declaration", "-Werror=implicit-int", "-Werror=int-conversion")


class ScriptText(Include):
    """`line` is that of the call in `source`. Text that the script has put together has no place there."""

    def __init__(self, text: str, options: Options, source: Source | None, line: int) -> None:
        folders = [source.folder] if source else []
        self._source, self._lines = source, text.split("\n")
        self._file = _saved("".join(f"{_anchored(line, folders)}\n" for line in self._lines))
        super().__init__(self._file, options, folders)
        self.name = TITLE
        self._start = source.place_of(text, line) if source else None
        text_places[self._file] = self._start[:2] if self._start else (TITLE, 1)

    def checked(self, includes: Sequence[Include]) -> Unit:
        """The unit of the includes, which end with this. What the compiler finds wrong in the text is an error now."""
        try:
            unit = load(includes)
        except RuneError as error:
            raise self._relocated(error) from None
        key = "sound text", unit.origin.fingerprint
        if cache.load("headers", key) is None:
            self._compile(unit)
            cache.store("headers", key, True)
        return unit

    def _compile(self, unit: Unit) -> None:
        from rune.ffi.toolchain.compiler import FROM_INPUT, Compiler

        origin = unit.origin
        arguments = ["-fsyntax-only", *origin.diagnostic_flags, *_STRICT, *origin.flags, *FROM_INPUT]
        for complaint in Compiler().run(arguments, origin.source).complaints:
            if complaint.file == self._file:
                raise self._error(complaint.message, complaint.line)
            if complaint.file == "<stdin>":  # The text has left something open.
                raise self._error(complaint.message, len(self._lines))

    def _relocated(self, error: RuneError) -> RuneError:
        import re

        found = re.search(rf"(?:, which | \(){re.escape(self._file)}:(\d+)(?: includes|\))", error.message)
        message = error.message.replace(found[0], "") if found else error.message
        message = message.replace(f"'{self._file}'", TITLE).replace(f"'{TITLE}'", TITLE).replace(f"{TITLE}, ", "")
        return self._error(message, int(found[1])) if found else RuneError(message)

    def _error(self, message: str, line: int) -> RuneError:
        line = min(line, len("\n".join(self._lines).rstrip().split("\n")))
        if self._source is None or self._start is None:
            return RuneError(f"{message}, in line {line} of {TITLE}")
        name, first_line, first_column = self._start
        text = self._lines[line - 1]
        column = (first_column if line == 1 else 1) + len(text) - len(text.lstrip())
        return self._source.illustrate(RuneError(message, (name, first_line + line - 1, column)))


def _anchored(line: str, folders: Sequence[str]) -> str:
    """`#include "x.h"` looks beside the file that has it, which here is the script."""
    directive, _, rest = line.partition('"')
    name, quote, rest = rest.partition('"')
    if "".join(directive.split()) != "#include" or not name or not quote:
        return line
    path = Include(name, folders=folders).path
    return line if path is None or '"' in path else f'{directive}"{path}"{rest}'


def _saved(text: str) -> str:
    try:
        data = text.encode(errors="surrogateescape")
    except UnicodeError:
        raise RuneError(f"{TITLE} has half of a surrogate pair") from None
    return cache.kept("texts", data, ".h")
