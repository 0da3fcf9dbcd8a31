"""Finds libraries by name as the linker does, following its scripts."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from functools import cached_property

from rune.errors import RuneError, suggestion
from rune.ffi.header.request import is_library_path
from rune.ffi.libraries.elf import Elf, read_elf
from rune.ffi.toolchain import build
from rune.ffi.toolchain.compiler import Compiler
from rune.ffi.toolchain.pkg_config import list_folder, values_of

# These are always searched, and last.
C_LIBRARY = ("c", "m")
ARCHIVE_MAGIC = (b"!<arch>\n", b"!<thin>\n")
# A linker script is a few lines that name other files, perhaps scripts again.
LONGEST_SCRIPT = 65536
DEEPEST_SCRIPT = 8

_LIBRARY_FILE = re.compile(r"lib(.+?)\.(?:so(?:\.[\d.]+)?|a)")


class Installed:
    def __init__(self, given_folders: Sequence[str]) -> None:
        self._given_folders = given_folders
        #: The files and folders whose change could change an answer given so far.
        self.files: list[str] = []

    @cached_property
    def folders(self) -> list[str]:
        listed = re.search(r"^libraries: =?(.*)", Compiler().run(["-print-search-dirs"]).output, re.MULTILINE)
        paths = [os.environ.get("LD_LIBRARY_PATH", ""), "/usr/local/lib:/usr/local/lib64", listed[1] if listed else ""]
        folders = [*self._given_folders, *filter(None, ":".join(paths).split(":"))]
        return [folder for folder in dict.fromkeys(map(os.path.realpath, folders)) if os.path.isdir(folder)]

    @cached_property
    def names(self) -> dict[str, list[str]]:
        """For each name that -l could take, its files."""
        self.files += [*self.folders, *self._given_folders]
        names: dict[str, list[str]] = {}
        for folder in self.folders:
            for match in filter(None, map(_LIBRARY_FILE.fullmatch, list_folder(folder))):
                names.setdefault(match[1], []).append(f"{folder}/{match[0]}")
        return names

    def mentioning(self, symbols: Sequence[str]) -> list[Elf]:
        """The installed development libraries whose symbol tables hold one of these names."""
        paths = [path for files in self.names.values() for path in files if path.endswith(".so")]
        return [elf for path in paths if (elf := read_elf(path)) and elf.mentions(symbols)]

    def from_flags(self, flags: Sequence[str]) -> list[Elf]:
        """The libraries that pkg-config's --libs names."""
        paths = [flag for flag in flags if flag.startswith("/") and os.path.isfile(flag)]
        folders = values_of("-L", flags)
        return [elf for name in (*paths, *values_of("-l", flags)) for elf in self.find(name, folders)]

    def find(self, name: str, folders: Sequence[str] = (), depth: int = 0) -> list[Elf]:
        """The shared libraries behind one -l: a linker script can name several, and an archive is made into one."""
        if name in C_LIBRARY:
            return []
        candidates = self._candidates(name, folders)
        for path in filter(os.path.isfile, candidates):
            found = self.at(path, depth)
            if found is not None:
                return found
        if any(map(os.path.isfile, candidates)):
            raise RuneError(f"{next(filter(os.path.isfile, candidates))} is not a library for this machine")
        if name.startswith("/"):
            raise RuneError(f"cannot find the library {name}")
        bare = name.removeprefix("lib")
        hint = f"; did you mean '{bare}'?" if bare in self.names else suggestion(name, self.names)
        raise RuneError(f"cannot find the library '{name}': install it, or name its folder with -L{hint}")

    def _candidates(self, name: str, folders: Sequence[str]) -> list[str]:
        if name.startswith("/"):
            return [name]
        files = (
            [name.removeprefix(":")] if is_library_path(name) or name[:1] == ":" else [f"lib{name}.so", f"lib{name}.a"]
        )
        usual = [os.path.join(folder, file) for folder in (*folders, *self.folders) for file in files]
        self.files += usual
        # Without its development package, a library has only a name with a version.
        versioned = [path for path in self.names.get(name, ()) if path not in usual]
        return usual + sorted(versioned, key=lambda path: [-int(n) for n in re.findall(r"\.so\.(\d+)", path)])

    def at(self, path: str, depth: int = 0) -> list[Elf] | None:
        """None if the file is no library, archive or script for this machine."""
        self.files.append(path)
        if elf := read_elf(path):
            return [elf]
        try:
            with open(path, "rb") as file:
                start = file.read(LONGEST_SCRIPT)
        except OSError as error:
            raise RuneError(f"cannot read the library {path}: {error.strerror}") from None
        if start.startswith(ARCHIVE_MAGIC):
            # The C library keeps empty archives for -lpthread and -ldl. Those in a script are left to the linker.
            return [] if depth or start in ARCHIVE_MAGIC else [self.built(path, [])]
        script = re.sub(r"/\*.*?\*/", " ", os.fsdecode(start), flags=re.DOTALL)
        lists = re.findall(r"\b(?:GROUP|INPUT)\s*\(((?:[^()]|\([^()]*\))*)\)", script)
        if not lists or depth > DEEPEST_SCRIPT:
            return None
        words = [word.strip('"') for word in re.findall(r'"[^"]*"|[^\s,()]+', " ".join(lists)) if word != "AS_NEEDED"]
        folder = os.path.dirname(path)
        return [elf for word in words for elf in self.find(word.removeprefix("-l"), [folder], depth + 1)]

    def built(self, input: str, flags: Sequence[str]) -> Elf:
        try:
            path, files = build.library_from(input, flags)
        except build.BuildError as error:
            raise RuneError(f"cannot build a library from {input}: {error}") from None
        self.files += files
        elf = read_elf(path)
        if elf is None:
            raise RuneError(f"the compiler did not make a library for this machine from {input}")
        return elf
