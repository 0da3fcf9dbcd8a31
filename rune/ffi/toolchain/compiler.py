"""Running the system's C compiler, which `CC` names."""

from __future__ import annotations

import codecs
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rune.errors import RuneError

_ERROR = re.compile(r"^(?:(.*?):(\d+):(?:\d+:)? |.*?)(?:fatal )?error: (.*)", re.MULTILINE)


class Complaint(NamedTuple):
    file: str
    line: int
    message: str

    def __str__(self) -> str:
        return f"{self.message} ({self.file}:{self.line})" if os.path.isfile(self.file) else self.message


class Outcome(NamedTuple):
    ok: bool
    output: str
    diagnostics: str

    @property
    def complaints(self) -> list[Complaint]:
        return [Complaint(file, int(line or 0), text) for file, line, text in _ERROR.findall(self.diagnostics)]

    @property
    def reason(self) -> str:
        """Why the compiler failed, in one line."""
        lines = self.diagnostics.strip().splitlines() or ["it failed without a message"]
        from_linker = [line for line in lines if re.match(r"\S*\bld(\.\w+)?: ", line)]
        return from_linker[0] if from_linker else str(next(iter(self.complaints), lines[-1]))


class Job:
    """A run of the compiler that goes on while Python does something else."""

    def __init__(self, command: Sequence[str], source: str) -> None:
        # Files in memory, unlike pipes, never make the compiler wait for a reader.
        self._files = [os.memfd_create(name) for name in ("input", "output", "diagnostics")]
        with open(self._files[0], "wb", closefd=False) as file:
            file.write(source.encode(errors="surrogateescape"))
            file.seek(0)
        stdin, stdout, stderr = self._files
        environment = {**os.environ, "LC_ALL": "C"}
        try:
            self._process = subprocess.Popen(command, stdin=stdin, stdout=stdout, stderr=stderr, env=environment)
        except OSError as error:
            self._drain()
            raise RuneError(f"cannot run the C compiler '{command[0]}': {error.strerror}") from None

    def finish(self) -> Outcome:
        status = self._process.wait()
        _, output, diagnostics = self._drain()
        return Outcome(status == 0, output, diagnostics)

    def _drain(self) -> list[str]:
        texts = []
        for descriptor in self._files:
            with open(descriptor, "rb") as file:
                file.seek(0)
                texts.append(file.read().decode(errors="surrogateescape"))
        return texts


class Compiler:
    def __init__(self) -> None:
        setting = os.environ.get("CC", "").strip() or "cc"
        try:
            self.command = [setting] if os.path.isfile(setting) else shlex.split(setting)
        except ValueError as error:
            raise RuneError(f"cannot read the compiler's command in CC, {setting!r}: {error}") from None
        path = shutil.which(self.command[0])
        if path is None:
            raise RuneError(
                f"reading a header needs a C compiler, and '{self.command[0]}' was not found: "
                "install gcc or clang, or set CC"
            )
        self.path = path

    def start(self, arguments: Sequence[str], source: str = "") -> Job:
        return Job([*self.command, *arguments], source)

    def run(self, arguments: Sequence[str], source: str = "") -> Outcome:
        return self.start(arguments, source).finish()


def refuse_utf16(paths: Iterable[str]) -> None:
    for path in paths:
        try:
            with open(path, "rb") as file:
                start = file.read(2)
        except OSError:
            continue
        if start in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
            raise RuneError(f"{path} is saved as UTF-16, which the C compiler cannot read: save it as UTF-8")


#: The arguments that make the compiler read C from its standard input.
FROM_INPUT = ("-x", "c", "-")
