"""Finds the files that the dynamic loader would give a C program, without loading any."""

from __future__ import annotations

import glob
import os
import re
import struct
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

from rune.errors import RuneError
from rune.ffi.libraries.elf import Elf, is_damaged, read_elf
from rune.ffi.toolchain import environment
from rune.ffi.toolchain.lookups import contents

LOADER_CACHE, LOADER_SETTINGS = "/etc/ld.so.cache", "/etc/ld.so.conf"
SYSTEM_FOLDERS = ("/lib/", "/lib64/", "/usr/lib/", "/usr/lib64/")
# There can be only one of each in a process.
_PART_OF_GLIBC = re.compile(r"(ld-linux.*|lib(c|m|dl|pthread|rt|util))\.so\.\d+")
_CACHE_MAGIC = b"glibc-ld.so.cache1.1"
_CACHE_HEADER, _CACHE_ENTRY = struct.Struct("<20xI24x"), struct.Struct("<4xII4xQ")


def is_c_library(name: str | None) -> bool:
    return bool(_PART_OF_GLIBC.fullmatch(name or ""))


def configured_folders(settings: str, files: list[str]) -> Iterator[str]:
    """Those that ld.so.conf lists. What is read for them is added to `files`."""
    if (settings := environment.absolute(settings)) in files:
        return
    files.append(settings)
    for line in os.fsdecode(contents(settings)).splitlines():
        line = line.partition("#")[0].strip()
        if line.startswith("/"):
            yield line
        for pattern in line.split()[1:] if line.startswith("include") else ():
            pattern = os.path.join(os.path.dirname(settings), pattern)
            files.append(os.path.dirname(pattern))
            for included in sorted(glob.glob(pattern)):
                yield from configured_folders(included, files)


class Dependencies:
    """`given_folders` are those of -L, and `module_folders` those of pkg-config so far. `files` collects each path that
    is looked at."""

    def __init__(self, given_folders: list[str], module_folders: list[str], files: list[str]) -> None:
        self._given_folders, self._module_folders, self._files = given_folders, module_folders, files
        self._environment = environment.folders_in("LD_LIBRARY_PATH")
        self._read: dict[str, Elf | None] = {}
        #: A program has one library of each name.
        self._by_name: dict[str, Elf | None] = {}

    def at_run_time(self, linked: Elf, name: str | None) -> Elf:
        """What a program gets that was linked to this file. Without a soname, it asks for `name`, or for the path."""
        name, folder = linked.soname or name, os.path.dirname(linked.path)
        if name is None or "/" in name:
            return linked
        found = self._first(f"{each}/{name}" for each in self._environment)
        if found is None and folder not in self._given_folders + self._module_folders and is_system(linked):
            found = self._first(self._cached(name))
        if found is None or _is_same_file(found.path, linked.path):
            self._files.append(beside := f"{folder}/{name}")
            found = linked.under(beside) if _is_same_file(beside, linked.path) else linked
        self._by_name.setdefault(name, found)
        return found

    def of(self, libraries: Sequence[Elf]) -> list[tuple[str, Elf]]:
        """All that they depend on, by name, in the loader's order. What is not found here is left to the loader."""
        found: dict[str, Elf] = {}
        pending = [(library, list[str]()) for library in libraries]
        for library, inherited in pending:
            rpath = _folders(library.rpath, library) + inherited
            for name in library.dependencies:
                if name not in self._by_name and not is_c_library(name):
                    self._by_name[name] = self._first(self._places(name, library, rpath))
                if name not in found and (dependency := self._by_name.get(name)):
                    found[name] = dependency
                    pending.append((dependency, rpath))
                if name in library.versioned_dependencies and name in found and not found[name].has_versions:
                    # The loader would end the process.
                    raise RuneError(f"{library.path} needs versions of its symbols that {found[name].path} lacks")
        return list(found.items())

    def _places(self, name: str, user: Elf, rpath: list[str]) -> Iterator[str]:
        if "/" in name:
            yield environment.absolute(name)
            return
        folders = [*([] if user.runpath else rpath), *self._environment, *_folders(user.runpath, user)]
        if any("$" in folder for folder in folders):  # Only the loader knows $LIB and $PLATFORM.
            return
        beside = [os.path.dirname(user.path), os.path.dirname(os.path.realpath(user.path))]
        beside += [*self._given_folders, *self._module_folders]
        yield from (f"{folder}/{name}" for folder in (*folders, *([] if is_system(user) else beside)))
        yield from self._cached(name)
        yield from (f"{folder}/{name}" for folder in (*beside, *self._configured))

    def _first(self, paths: Iterator[str] | list[str]) -> Elf | None:
        for path in paths:
            if path not in self._read:
                self._files.append(path)
                if (elf := read_elf(path)) is None and is_damaged(path):  # The loader would crash on it.
                    raise RuneError(f"{path} is cut short or damaged")
                self._read[path] = elf
            if self._read[path]:
                return self._read[path]
        return None

    @cached_property
    def _configured(self) -> list[str]:
        read: list[str] = []
        folders = list(configured_folders(LOADER_SETTINGS, read))
        self._files += read
        return folders

    @cached_property
    def _loader_cache(self) -> dict[bytes, list[bytes]]:
        """The paths that ldconfig has noted for each soname, less those for a particular processor."""
        self._files.append(LOADER_CACHE)
        data, paths = contents(LOADER_CACHE), dict[bytes, list[bytes]]()
        data = data[max(data.find(_CACHE_MAGIC), 0) :]
        with suppress(struct.error):
            end = _CACHE_HEADER.size + _CACHE_HEADER.unpack_from(data)[0] * _CACHE_ENTRY.size
            for name, path, processor in _CACHE_ENTRY.iter_unpack(data[_CACHE_HEADER.size : end]):
                if not processor:
                    paths.setdefault(data[name : data.find(0, name)], []).append(data[path : data.find(0, path)])
        return paths

    def _cached(self, name: str) -> Iterator[str]:
        for path in self._loader_cache.get(os.fsencode(name), ()):
            folder, file = os.path.split(os.fsdecode(path))
            yield f"{os.path.realpath(folder)}/{file}"


def _folders(setting: str, library: Elf) -> list[str]:
    folders = re.sub(r"\$ORIGIN\b|\$\{ORIGIN\}", lambda _: os.path.dirname(library.path), setting).split(":")
    return [environment.absolute(folder) for folder in folders if setting]


def is_system(library: Elf) -> bool:
    return library.path.startswith(SYSTEM_FOLDERS)


def _is_same_file(one: str, other: str) -> bool:
    return os.path.realpath(one) == os.path.realpath(other)
