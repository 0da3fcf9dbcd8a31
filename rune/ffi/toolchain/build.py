"""Compiles C into shared libraries in the cache."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence

from rune.base import cache, stamps
from rune.errors import RuneError
from rune.ffi.toolchain import environment
from rune.ffi.toolchain.compiler import LIST_SEARCH_PATH, Compiler, Outcome, folder_to_run_in, refuse_utf16
from rune.ffi.toolchain.lookups import looked_for

SHARED = ("-shared", "-fPIC", "-O2")


class BuildError(RuneError):
    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome.reason)
        self.outcome = outcome


def folder() -> str:
    return cache.folder("built")


def compiled(arguments: Sequence[str], source: str = "") -> tuple[bytes, list[str]]:
    """The bytes of a shared library; and, after LIST_SEARCH_PATH, the files that the compiler read or looked for."""
    output = os.path.join(folder(), f"{os.urandom(stamps.DIGEST_BYTES).hex()}.tmp")
    rules = f"{output}.d"
    try:
        outcome = Compiler().run([*SHARED, "-MD", "-MF", rules, "-MT", "built", "-o", output, *arguments], source)
        if not outcome.ok:
            raise BuildError(outcome)
        with open(output, "rb") as file:
            return file.read(), _files_that_matter(rules, outcome, arguments) if outcome.search_path else []
    finally:
        for path in filter(os.path.exists, (output, rules)):
            os.unlink(path)


def _files_that_matter(rules: str, outcome: Outcome, arguments: Sequence[str]) -> list[str]:
    def absolute(path: str) -> str:
        return environment.absolute(os.path.join(folder_to_run_in(arguments) or "", path))

    with open(rules, "rb") as file:
        words = re.findall(r"(?:\\[ #]|\S)+", os.fsdecode(file.read()).replace("\\\n", " "), re.ASCII)
    read = [absolute(re.sub(r"\\([ #])", r"\1", word).replace("$$", "$")) for word in words[1:]]
    return read + looked_for(read, list(map(absolute, outcome.search_path + outcome.ignored_folders)), arguments)


def kept(library: bytes, suffix: str = ".so") -> str:
    """The path of the library in the cache. Equal code gets one path, so it is loaded once and has one state."""
    return cache.kept("built", library, suffix)


def library_from(inputs: Sequence[str], arguments: Sequence[str]) -> tuple[str, list[str]]:
    """A library made of the C files or archives among the arguments, and the files on which it depends."""
    compiler = Compiler()
    key = list(arguments), compiler.path, environment.for_headers()
    entry: tuple[str, list[str]] | None = cache.load("sources", key)
    if entry is None:
        refuse_utf16(inputs)
        since = stamps.moment()
        options = ["-w", *_optimisation(compiler.command), *LIST_SEARCH_PATH]
        # -Bsymbolic: the file's own functions must win over the C library's of the same name.
        library, files = compiled([*options, *arguments, "-Wl,-Bsymbolic", "-lm"])
        path = kept(library)
        entry = path, [*inputs, *files, path, *compiler.files]
        cache.store("sources", key, entry, entry[1], since)
    return entry


def _optimisation(command: Sequence[str]) -> list[str]:
    """What CC asks for holds. A sanitizer is to see the faults that optimising removes, and to name their lines."""
    is_sanitized = any(word.startswith("-fsanitize=") for word in command)
    return ["-O0", "-g"] * is_sanitized + [word for word in command if word.startswith("-O")]
