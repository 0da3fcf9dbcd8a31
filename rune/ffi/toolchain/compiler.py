"""Running the system's C compiler, which `CC` names."""

from __future__ import annotations

import codecs
import os
import re
import shlex
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rune.errors import RuneError
from rune.ffi.toolchain import environment
from rune.ffi.toolchain.processes import Process

#: Among the arguments, this names the folder to run in. It is clang's option, which Rune follows for any compiler.
WORKING_DIRECTORY = "-working-directory="
#: The arguments that make the compiler tell where it looks for headers.
LIST_SEARCH_PATH = ("-Wp,-v",)
# Rune reads the compiler's messages, so it leaves out what would change their form or cut them short.
MESSAGE_OPTIONS = (
    *("-fdiagnostics-", "-fcolor-diagnostics", "-fmessage-length"),
    *("-fmax-errors", "-ferror-limit", "-Wfatal-errors"),
)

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
        from_linker = [line for line in lines if re.match(r"\S*\bld(\.\w+)?: (?!.*(warning: |in function ))", line)]
        return from_linker[0] if from_linker else str(next(iter(self.complaints), lines[-1]))

    @property
    def search_path(self) -> list[str]:
        """The folders for headers, in order, after LIST_SEARCH_PATH."""
        listed = self.diagnostics.partition("search starts here:\n")[2].partition("End of search list.")[0]
        return [line[1:] for line in listed.splitlines() if line.startswith(" ")]

    @property
    def ignored_folders(self) -> list[str]:
        """Those that were left out of the search path, for being absent or in it already."""
        return re.findall(r'^ignoring \w+ directory "(.*)"', self.diagnostics, re.MULTILINE)


class Job(Process):
    def finish(self) -> Outcome:
        return Outcome(*self.result())


def command() -> list[str]:
    setting = os.environ.get("CC", "").strip() or "cc"
    try:
        return [setting] if os.path.isfile(setting) else shlex.split(setting)
    except ValueError as error:
        raise RuneError(f"cannot read the compiler's command in CC, {setting!r}: {error}") from None


class Compiler:
    def __init__(self) -> None:
        self.command = command()
        path = environment.where(self.command[0])
        if path is None:
            raise RuneError(
                f"reading a header needs a C compiler, and '{self.command[0]}' was not found: "
                "install gcc or clang, or set CC"
            )
        self.path = path

    @property
    def files(self) -> list[str]:
        """Its own, and those that its command may name: a wrapper's compiler, or a file of more arguments."""
        words = [word.removeprefix("@") for word in self.command[1:] if not word.startswith("-")]
        return [self.path, *filter(os.path.isfile, (environment.where(word) or word for word in words))]

    def file_named(self, name: str) -> str | None:
        """One of the libraries that come with it."""
        path = self.run([f"-print-file-name={name}"]).output.strip()
        return os.path.realpath(path) if os.path.isabs(path) and os.path.isfile(path) else None

    def start(self, arguments: Sequence[str], source: str = "") -> Job:
        words = [word for word in self.command if not word.startswith(MESSAGE_OPTIONS)]
        words += [word for word in arguments if not word.startswith(WORKING_DIRECTORY)]
        return Job(words, source, folder_to_run_in(arguments))

    def run(self, arguments: Sequence[str], source: str = "") -> Outcome:
        return self.start(arguments, source).finish()


def folder_to_run_in(arguments: Sequence[str]) -> str | None:
    return next((word.partition("=")[2] for word in arguments if word.startswith(WORKING_DIRECTORY)), None)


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
