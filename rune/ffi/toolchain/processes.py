"""Runs a tool so that nothing in this process's state changes what it answers."""

from __future__ import annotations

import os
import re
import subprocess
from collections.abc import Sequence

from rune.errors import RuneError

# Where SIGCHLD is ignored, or its handler waits for every child, nobody else can learn how a child ended.
# So a shell runs the tool, and writes its status after its messages.
_TELLING_STATUS = ("/bin/sh", "-c", '"$@"; printf "\\n%d" $? >&2', "sh")
_COLOUR_OR_LINK = re.compile(r"\x1b\[[\d;]*[mK]|\x1b\]8;.*?(?:\x07|\x1b\\)")


class Process:
    """It goes on while Python does something else."""

    def __init__(self, command: Sequence[str], input: str = "", folder: str | None = None) -> None:
        # Files in memory, unlike pipes, never make the tool wait for a reader.
        self._files = [os.memfd_create(name) for name in ("input", "output", "messages")]
        with open(self._files[0], "wb", closefd=False) as file:
            file.write(input.encode(errors="surrogateescape"))
            file.seek(0)
        stdin, stdout, stderr = self._files
        environment = {**os.environ, "LC_ALL": "C"}
        # That is meant for the script's C. A sanitizer, for one, would fail the compiler for its leaks.
        environment.pop("LD_PRELOAD", None)
        try:
            self._process = subprocess.Popen(
                [*_TELLING_STATUS, *command], stdin=stdin, stdout=stdout, stderr=stderr, env=environment, cwd=folder
            )
        except OSError as error:
            self._drain()
            raise RuneError(f"cannot run '{command[0]}': {error.strerror} ({error.filename})") from None

    def result(self) -> tuple[bool, str, str]:
        """Whether it succeeded, its output, and its messages as plain text."""
        self._process.wait()
        _, output, said = self._drain()
        messages, _, status = said.rpartition("\n")
        return status == "0", output, _COLOUR_OR_LINK.sub("", messages)

    def _drain(self) -> list[str]:
        texts = []
        for descriptor in self._files:
            with open(descriptor, "rb") as file:
                file.seek(0)
                texts.append(file.read().decode(errors="surrogateescape"))
        return texts
