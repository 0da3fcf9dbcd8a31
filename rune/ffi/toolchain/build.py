"""Compiles C into shared libraries in the cache."""

from __future__ import annotations

import os
import re
import tempfile
from collections.abc import Sequence

from rune.base import cache
from rune.errors import RuneError
from rune.ffi.toolchain.compiler import Compiler, Outcome, refuse_utf16

SHARED = ("-shared", "-fPIC", "-O2")


class BuildError(RuneError):
    def __init__(self, outcome: Outcome) -> None:
        super().__init__(outcome.reason)
        self.outcome = outcome


def folder() -> str:
    return cache.folder("built")


def compiled(arguments: Sequence[str], source: str = "") -> tuple[bytes, list[str]]:
    """The bytes of a shared library, and the files that the compiler read for it."""
    with tempfile.TemporaryDirectory(dir=folder()) as scratch:
        output, rules = os.path.join(scratch, "built.so"), os.path.join(scratch, "built.d")
        outcome = Compiler().run([*SHARED, "-MD", "-MF", rules, "-MT", "built", "-o", output, *arguments], source)
        if not outcome.ok:
            raise BuildError(outcome)
        with open(output, "rb") as file:
            return file.read(), _prerequisites(rules)


def _prerequisites(rules: str) -> list[str]:
    if not os.path.exists(rules):  # Nothing was compiled, only linked.
        return []
    with open(rules, "rb") as file:
        words = re.findall(r"(?:\\[ #]|\S)+", os.fsdecode(file.read()).replace("\\\n", " "), re.ASCII)
    return [os.path.abspath(re.sub(r"\\([ #])", r"\1", word).replace("$$", "$")) for word in words[1:]]


def kept(library: bytes) -> str:
    """The path of the library in the cache. Equal code gets one path, so it is loaded once and has one state."""
    path = os.path.join(folder(), cache.digest(library).hex() + ".so")
    try:
        with open(path, "rb") as file:
            if file.read() == library:
                return path
    except OSError:
        pass
    try:
        cache.write_whole(path, library, mode=0o700)
    except OSError as error:
        raise RuneError(f"cannot write {path}: {error.strerror}") from None
    return path


def library_from(input: str, flags: Sequence[str]) -> tuple[str, list[str]]:
    """A library made of a C file or a static archive, and the files on which it depends."""
    key = input, list(flags), Compiler().command, os.environ.get("CPATH"), os.environ.get("C_INCLUDE_PATH")
    entry: tuple[str, list[str]] | None = cache.load("sources", key)
    if entry is None:
        refuse_utf16([input])
        whole = ["-Wl,--whole-archive", input, "-Wl,--no-whole-archive"]
        # -Bsymbolic: the file's own functions must win over the C library's of the same name.
        library, files = compiled(["-w", *flags, *whole, "-Wl,-Bsymbolic", "-lm"])
        path = kept(library)
        entry = path, [input, *files, path, Compiler().path]
        cache.store("sources", key, entry, entry[1])
    return entry
