"""A script as pytest sees it: its tests are found without running it, and each runs in a process of its own."""

from __future__ import annotations

import os
import re
import signal
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import pytest

from rune.base.source import read_source
from rune.errors import RuneError, RuneWarning
from rune.errors.report import render
from rune.session.translation import Translator
from rune.syntax import tree

# It leaves os.args empty. The file that it writes last tells a test that passed from one that called `exit(0)`.
_DRIVER = """
done = os.args.pop(); name = os.args.pop(); path = os.args.pop()
(import path)[name]()
os.write(done, "")
"""
_CALLED_BY_DRIVER = re.compile(r"^  .* from -e:\d+:\d+\n", re.MULTILINE)
_WARNING = re.compile(r"^(.+):(\d+):\d+: warning: (.*)\n", re.MULTILINE)
_CAUSE = re.compile(r"^(?:.+: error: |SUMMARY: ).*", re.MULTILINE)


class Script(pytest.File):
    def collect(self) -> Iterator[Test]:
        name = os.path.relpath(self.path)
        try:
            source = read_source(name)
            statements = [] if source.is_lazy() else Translator().translate_file(source).body.statements
            tests = _tests_among(statements, name)
        except RuneError as error:
            raise self.CollectError(render(error)) from None
        for test in tests:
            yield Test.from_parent(self, name=test.name.text, line=test.at[0])


def _tests_among(statements: list[tree.Node], file: str) -> list[tree.DeclareFunction]:
    tests: dict[str, tree.DeclareFunction] = {}
    for node in map(tree.unwrapped, statements):
        if type(node) is tree.DeclareFunction and node.name.text.startswith("test_") and node.name.mark is None:
            if node.name.text in tests:
                raise RuneError(f"'{node.name.text}' is declared twice, so the first would never run", (file, *node.at))
            if len(node.function.parameters) > node.function.defaults:
                raise RuneError(f"'{node.name.text}' is a test, so it can need no arguments", (file, *node.at))
            tests[node.name.text] = node
    return list(tests.values())


class Test(pytest.Item):
    def __init__(self, name: str, parent: Script, line: int) -> None:
        super().__init__(name, parent)
        self.line = line

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, self.line - 1, self.name

    def runtest(self) -> None:
        with tempfile.TemporaryDirectory() as scratch:
            done, output, errors = (Path(scratch, name) for name in ("done", "output", "errors"))
            # Into files, since a pipe would keep us waiting for any process that the test leaves running.
            with output.open("wb") as stdout, errors.open("wb") as stderr:
                status = subprocess.call(self._command(done), stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr)
            sys.stdout.write(output.read_text("utf-8", "replace"))
            said = _CALLED_BY_DRIVER.sub("", errors.read_text("utf-8", "replace"))
            has_returned = done.exists()
        for file, line, message in _WARNING.findall(said):
            warnings.warn_explicit(message, RuneWarning, file, int(line))
        said = _WARNING.sub("", said)
        if status or not has_returned:
            pytest.fail(_report(said, status), pytrace=False)
        sys.stderr.write(said)

    def _command(self, done: Path) -> list[str]:
        options = self.config.getini("rune_options")
        return [
            sys.executable,
            "-P",
            "-m",
            "rune",
            *options,
            "-e",
            _DRIVER,
            os.path.relpath(self.path),
            self.name,
            str(done),
        ]


def _report(said: str, status: int) -> str:
    """Its first line is the cause, since pytest's summary shows that one."""
    if cause := _CAUSE.search(said):
        return said if cause.start() == 0 else f"{cause[0]}\n\n{said}"
    if status < 0:
        return f"the test was ended by signal {-status} ({signal.strsignal(-status)})\n{said}"
    return f"the process exited with status {status} before the test had returned\n{said}"
