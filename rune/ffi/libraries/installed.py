"""Finds libraries by name as the linker does, following its scripts."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

from rune.errors import RuneError, suggestion
from rune.ffi.header.request import is_library_path
from rune.ffi.libraries import archives, dependencies
from rune.ffi.libraries.archives import Archive
from rune.ffi.libraries.elf import Elf, read_elf
from rune.ffi.toolchain import build, environment
from rune.ffi.toolchain.compiler import Compiler, command
from rune.ffi.toolchain.pkg_config import PkgConfig, list_folder, values_of

# Every link has these.
IMPLIED = ("c", "m", "gcc")
# A linker script is a few lines that name other files, perhaps scripts again.
LONGEST_SCRIPT = 65536
DEEPEST_SCRIPT = 8

_LIBRARY_FILE = re.compile(r"lib(.+?)\.(?:so(?:\.[\d.]+)?|a)")

Found = list[Elf | Archive]


class Installed:
    def __init__(self, given_folders: Sequence[str]) -> None:
        #: Those of -L.
        self.given_folders = [*given_folders, *map(environment.absolute, values_of("-L", command()))]
        #: The files and folders whose change could change an answer given so far.
        self.files: list[str] = []
        #: The paths of the libraries that were found by a search, and not named outright.
        self.searched_for: set[str] = set()
        #: The folders that pkg-config's answers name.
        self.module_folders: list[str] = []

    @cached_property
    def folders(self) -> list[str]:
        compiler = Compiler()
        listed = re.search(r"^libraries: =?(.*)", compiler.run(["-print-search-dirs"]).output, re.MULTILINE)
        usual = ["/usr/local/lib", "/usr/local/lib64", *(listed[1].split(":") if listed else ())]
        settings: list[str] = []
        usual += dependencies.configured_folders(dependencies.LOADER_SETTINGS, settings)
        self.files += [*compiler.files, *settings]
        named = [
            *self.given_folders,
            *environment.folders_in("LD_LIBRARY_PATH"),
            *environment.folders_in("LIBRARY_PATH"),
        ]
        return list(dict.fromkeys([*named, *map(os.path.realpath, filter(None, usual))]))

    @cached_property
    def names(self) -> dict[str, list[str]]:
        """For each name that -l could take, its files."""
        self.files += self.folders
        names: dict[str, list[str]] = {}
        for folder in self.folders:
            for match in filter(None, map(_LIBRARY_FILE.fullmatch, list_folder(folder))):
                names.setdefault(match[1], []).append(f"{folder}/{match[0]}")
        return names

    def mentioning(self, symbols: Sequence[str]) -> list[Elf]:
        """The installed development libraries whose symbol tables hold one of these names."""
        paths = [path for files in self.names.values() for path in files if path.endswith(".so")]
        self.files += paths
        self.searched_for.update(paths)
        return [elf for path in paths if (elf := read_elf(path)) and elf.mentions(symbols)]

    def of_module(self, pkg_config: PkgConfig, module: str) -> Found:
        """What a pkg-config module links. An archive cannot say what it needs, so it brings the private libraries."""
        flags = pkg_config.flags("--libs", module)
        found = [each for name in _libraries_in(flags) for each in self.find(name, self._folders_in(flags))]
        if any(isinstance(each, Archive) for each in found):
            private = pkg_config.guessed_flags("--libs", module, is_static=True)
            for name in dict.fromkeys(name for name in _libraries_in(private) if name not in _libraries_in(flags)):
                with suppress(RuneError):  # It may serve only a part that is not used.
                    found += self.find(name, self._folders_in(private))
        return found

    def _folders_in(self, flags: Sequence[str]) -> list[str]:
        linker_words = ",".join(flag.removeprefix("-Wl,") for flag in flags if flag.startswith("-Wl,"))
        run_paths = ":".join(re.findall(r"-rpath[,=]([^,]+)", linker_words)).split(":")
        self.module_folders += map(environment.absolute, filter(None, [*values_of("-L", flags), *run_paths]))
        return values_of("-L", flags)

    def find(self, name: str, folders: Sequence[str] = (), depth: int = 0) -> Found:
        """What is behind one -l: a linker script can name several files."""
        if name in IMPLIED:
            return []
        candidates = self._candidates(name, folders)
        for path in candidates:
            self.files.append(path)
            found = self._at(environment.absolute(path), depth) if os.path.isfile(path) else None
            if found is not None:
                self.searched_for.update(each.path for each in found if "/" not in name)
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
        is_file_name = is_library_path(name) or name.startswith(":")
        files = [name.removeprefix(":")] if is_file_name else [f"lib{name}.so", f"lib{name}.a"]
        usual = [os.path.join(folder, file) for folder in (*folders, *self.folders) for file in files]
        if any(map(os.path.isfile, usual)):
            return usual
        # Without its development package, a library has only a name with a version.
        versioned = self.names.get(name, ())
        return usual + sorted(versioned, key=lambda path: [-int(n) for n in re.findall(r"\.so\.(\d+)", path)])

    def _at(self, path: str, depth: int) -> Found | None:
        """None if the file is no library, archive or script for this machine."""
        if elf := read_elf(path):
            return [] if dependencies.is_c_library(elf.soname) else [elf]
        try:
            with open(path, "rb") as file:
                start = file.read(LONGEST_SCRIPT)
            if start.startswith(archives.MAGIC):
                # The C library keeps empty archives for -lpthread and -ldl, and one for what every program gets.
                return [] if start in archives.MAGIC or path.endswith("/libc_nonshared.a") else [Archive(path)]
        except OSError as error:
            raise RuneError(f"cannot read the library {path}: {error.strerror}") from None
        script = re.sub(r"/\*.*?\*/", " ", os.fsdecode(start), flags=re.DOTALL)
        lists = re.findall(r"\b(?:GROUP|INPUT)\s*\(((?:[^()]|\([^()]*\))*)\)", script)
        if not lists or depth > DEEPEST_SCRIPT:
            return None
        words = [word.strip('"') for word in re.findall(r'"[^"]*"|[^\s,()]+', " ".join(lists)) if word != "AS_NEEDED"]
        folder = os.path.dirname(path)
        return [each for word in words for each in self.find(word.removeprefix("-l"), [folder], depth + 1)]

    def built(self, source: str, inputs: Sequence[str], arguments: Sequence[str]) -> Elf:
        """`source` is how to show the inputs."""
        try:
            path, files = build.library_from(inputs, arguments)
        except build.BuildError as error:
            if "-fPIC" in error.outcome.diagnostics:
                raise RuneError(
                    f"{source} cannot be loaded into a running program, since it was compiled without -fPIC: "
                    "compile it again with that option, or use its shared library"
                ) from None
            raise RuneError(f"cannot build a library from {source}: {error}") from None
        self.files += files
        elf = read_elf(path)
        if elf is None:
            raise RuneError(f"the compiler did not make a library for this machine from {source}")
        return elf


def _libraries_in(flags: Sequence[str]) -> list[str]:
    words, names = iter(flags), []
    for word in words:
        if word.startswith("-l"):
            names.append(word.removeprefix("-l") or next(words, ""))
        elif word.startswith("/") and os.path.isfile(word):
            names.append(word)
    return names
