"""Source to program. This is the cold path: a cached script never imports it."""

from __future__ import annotations

import dataclasses
import sys

from rune.base.pausing import collector_paused
from rune.base.source import Source, read_source
from rune.compiler import compile_file
from rune.errors import RuneError, UnfinishedError, circle_error
from rune.program import Program
from rune.syntax import reader
from rune.syntax.builtin import BUILT_IN
from rune.syntax.expander import Expander
from rune.syntax.forms import FileFacts, TopLevelName
from rune.syntax.limits import MOST_CHAIN_LENGTH
from rune.syntax.tree import Block

# Files that use files that use files: far more than any program has, and well inside the depth of calls.
MOST_NESTED_FILES = 200
# The compiler takes a few Python frames for each step of a chain, and more where a form made the step.
COMPILING_FRAMES = 8 * MOST_CHAIN_LENGTH


class Translator:
    """It remembers the files that are brought in with `use`, so each is read once and keeps one identity."""

    def __init__(self) -> None:
        self._used: dict[str, tuple[FileFacts, Program, dict[str, str]]] = {}
        self._under_way: list[Source] = []
        self._texts_read: list[dict[str, str]] = []

    def new_file(self, path: str | None) -> FileFacts:
        return FileFacts(path, BUILT_IN)

    def translate_file(self, source: Source) -> tuple[Program, dict[str, str]]:
        """The program, and the text of each other file that went into it, by path."""
        if source.path in self._used:
            return self._used[source.path][1:]
        return self._translate(source, self.new_file(source.path))[:2]

    def translate_piece(self, source: Source, file: FileFacts, variables: dict[str, bool]) -> Program:
        """More of a file that has run this far, and has these variables. After an error, `file` is as it was."""
        before = _copy(file)
        file.names.update({name: TopLevelName(name, variables[name]) for name in variables.keys() - file.names.keys()})
        try:
            return self._translate(source, file)[0]
        except BaseException:
            file.table, file.forms, file.names, file.used = before.table, before.forms, before.names, before.used
            raise

    def check_piece(self, source: Source, file: FileFacts) -> Block:
        return self._translate(source, _copy(file))[2]

    def _translate(self, source: Source, file: FileFacts) -> tuple[Program, dict[str, str], Block]:
        self._under_way.append(source)
        texts: dict[str, str] = {}
        self._texts_read.append(texts)
        sys.setrecursionlimit(sys.getrecursionlimit() + COMPILING_FRAMES)
        try:
            with collector_paused():
                body = Expander(source, file, self._find_file).whole_file(reader.read(source))
                return compile_file(body, source, file), texts, body
        except RecursionError:
            raise RuneError("this file nests too deeply to compile here", (source.name, 1, 1)) from None
        except RuneError as error:
            raise source.illustrate(error) from None
        finally:
            self._under_way.pop()
            self._texts_read.pop()
            sys.setrecursionlimit(sys.getrecursionlimit() - COMPILING_FRAMES)

    def _find_file(self, user: Source, relative: str) -> FileFacts:
        name, path = user.neighbour(relative)
        if path not in self._used:
            source = read_source(name, path)
            self._refuse_unusable(source)
            file = self.new_file(path)
            try:
                program, texts, _ = self._translate(source, file)
            except UnfinishedError as error:
                # No further line of the user's can mend another file.
                raise source.illustrate(RuneError(error.message, (name, error.line or 1, error.column or 1))) from None
            self._used[path] = file, program, {**texts, path: source.text}
        file, _, texts = self._used[path]
        self._texts_read[-1].update(texts)
        return file

    def _refuse_unusable(self, source: Source) -> None:
        paths = [other.path for other in self._under_way]
        if source.path in paths:
            raise circle_error([other.name for other in self._under_way[paths.index(source.path) :]])
        if len(paths) >= MOST_NESTED_FILES:
            raise RuneError(f"files use each other too deeply: the limit is {MOST_NESTED_FILES}")
        if source.is_lazy():
            raise RuneError(f"'{source.name}' is in the lazy dialect, so it has no forms to use; import it instead")


def _copy(file: FileFacts) -> FileFacts:
    return dataclasses.replace(file, forms=list(file.forms), names=dict(file.names), used=list(file.used))
