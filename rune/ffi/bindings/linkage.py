"""The libraries that a generated module loads, and those of them that are written beside it."""

from __future__ import annotations

import os
import re
import tempfile

from rune.base import cache
from rune.errors import RuneError
from rune.ffi.bindings.python_text import literal
from rune.ffi.bindings.selection import Selection
from rune.ffi.libraries.elf import read_elf
from rune.ffi.libraries.symbols import in_c_library
from rune.ffi.shims import builder
from rune.ffi.toolchain import build

# The dynamic loader finds what is here by its soname alone.
SYSTEM_FOLDERS = ("/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/")
NAME_DIGITS = 8


def libraries_named_in(text: bytes, module: str) -> list[str]:
    """The files that were written beside an earlier module with this text."""
    return re.findall(rf'"\./(lib{re.escape(module)}-[0-9a-f]{{{NAME_DIGITS}}}\.so)"', os.fsdecode(text))


class Linkage:
    """Building this leaves out of the selection what will not compile or link."""

    def __init__(self, selection: Selection, module: str) -> None:
        self._selection, self._unit, self._module = selection, selection.unit, module
        #: For each library, the names to try (those with a "/" start from the module's folder), and dlopen's flags.
        self.libraries: list[tuple[list[str], int]] = []
        #: The contents of the files that go beside the module, by name.
        self.files: dict[str, bytes] = {}
        self._link_flags = ["-Wl,-rpath,$ORIGIN"]
        if self._selection.libraries.failures:
            raise RuneError(self._selection.libraries.failures[0])
        with tempfile.TemporaryDirectory() as self._folder:
            paths = self._selection.libraries.paths
            self.libraries += [(self._names(path), os.RTLD_GLOBAL if len(paths) > 1 else 0) for path in paths]
            self._add_shims()

    def text(self) -> str:
        return f"_LIBRARIES += {literal(self.libraries)}\n"

    def _add_file(self, library: bytes) -> str:
        """The loader takes two libraries of one name for the same, so the name follows from the contents."""
        file = f"lib{self._module}-{cache.digest(library).hex()[:NAME_DIGITS]}.so"
        self.files[file] = library
        return file

    def _names(self, path: str) -> list[str]:
        folder, file = os.path.split(path)
        if folder == build.folder():
            with open(path, "rb") as built:
                file = self._add_file(built.read())
            os.symlink(path, os.path.join(self._folder, file))
            self._link_flags += ["-L", self._folder, f"-l:{file}"]
            return [f"./{file}"]
        elf = read_elf(path)
        soname = elf.soname if elf and elf.soname else file
        self._link_flags += ["-L", folder, f"-l:{file}"]
        if os.path.realpath(path).startswith(SYSTEM_FOLDERS) and os.path.exists(os.path.join(folder, soname)):
            return [soname]
        self._link_flags += ["-Xlinker", "-rpath", "-Xlinker", folder]
        return [f"./{soname}", path, soname]

    def _add_shims(self) -> None:
        """All shims go in one library, so that they share the header's static variables."""
        self._sources = self._selection.sources()
        names = list(self._sources)
        built = self._attempt(names) if names else None
        if isinstance(built, RuneError):
            # If the header alone does not compile, there is no need to look for the shims that are to blame.
            names = self._sound(names, built, is_hopeless=isinstance(self._attempt([]), RuneError))
            built = self._compiled(names) if names else None
        if built is None:
            return
        file, needs = self._add_file(built[0]), built[1]
        libraries = filter(None, map(read_elf, self._selection.libraries.paths))
        is_hidden = any(in_c_library(symbol) for library in libraries for symbol in library.exports.intersection(needs))
        self.libraries.insert(0, ([f"./{file}"], os.RTLD_DEEPBIND if is_hidden else 0))

    def _sound(self, names: list[str], error: RuneError, is_hopeless: bool = False) -> list[str]:
        """Halves a list that fails until it has found the shims to blame, and returns the rest."""
        if len(names) == 1 or is_hopeless:
            for name in names:
                self._selection.leave_out(name, f"it does not compile: {error.message}")
            return []
        sound = []
        for half in names[: len(names) // 2], names[len(names) // 2 :]:
            built = self._attempt(half)
            sound += self._sound(half, built) if isinstance(built, RuneError) else half
        return sound

    def _attempt(self, names: list[str]) -> tuple[bytes, list[str]] | RuneError:
        try:
            return self._compiled(names)
        except RuneError as error:
            return error

    def _compiled(self, names: list[str]) -> tuple[bytes, list[str]]:
        text = "".join(self._sources[name] for name in names)
        library = builder.compiled(self._unit, text, self._link_flags)
        path = os.path.join(self._folder, "trial")
        with open(path, "wb") as file:
            file.write(library)
        elf = read_elf(path)
        needs = elf.needs if elf else []
        for symbol in needs:
            if self._selection.libraries.find(symbol) is None:
                raise RuneError(f"'{symbol}' is in no library")
        return library, needs
