"""The libraries that a search has chosen, as they would stand on a linker's command line."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rune.errors import RuneError
from rune.ffi.libraries import archives
from rune.ffi.libraries.archives import Archive
from rune.ffi.libraries.dependencies import Dependencies
from rune.ffi.libraries.elf import Elf
from rune.ffi.libraries.installed import Found, Installed
from rune.ffi.libraries.symbols import in_c_library


class Linked(NamedTuple):
    #: The file that a C program would load.
    elf: Elf
    #: The path of the file that was found, or of what it was built from.
    shown: str
    is_built: bool
    #: Libraries that were named together have one number.
    group: int


def exports_of(libraries: Iterable[Elf | Linked]) -> set[str]:
    return set().union(*((each.elf if isinstance(each, Linked) else each).exports for each in libraries))


class Chosen:
    def __init__(self, installed: Installed) -> None:
        self.installed = installed
        self.dependencies = Dependencies(installed.given_folders, installed.module_folders, installed.files)
        #: In order, by real path.
        self.libraries: dict[str, Linked] = {}
        self.exported: set[str] = set()
        #: What each library in the cache was built from.
        self.sources: dict[str, str] = {}
        #: For each archive of which only parts could be linked, the libraries that hold them.
        self._parts: dict[str, list[Elf]] = {}
        self._partly_linked: list[list[Archive]] = []

    def add(self, libraries: Sequence[Elf]) -> list[Linked]:
        added, group = [], len(self.libraries)
        for found in libraries:
            name = os.path.basename(found.path) if found.path in self.installed.searched_for else None
            elf, source = self.dependencies.at_run_time(found, name), self.sources.get(found.path)
            library = Linked(elf, source or found.path, source is not None, group)
            added.append(self.libraries.setdefault(os.path.realpath(elf.path), library))
            self.exported |= elf.exports
        return added

    def built(self, inputs: Sequence[str], arguments: Sequence[str], source: str) -> Elf:
        elf = self.installed.built(source, inputs, arguments)
        self.sources[elf.path] = source
        return elf

    def loadable(self, found: Found, wanted: set[str]) -> list[Elf]:
        """With libraries in place of the archives. `wanted` has the symbols that a program could ask them for."""
        shared = [each for each in found if isinstance(each, Elf)]
        static = list({each.path: each for each in found if isinstance(each, Archive)}.values())
        self.installed.files += [file for archive in static for file in archive.files]
        if not any(archive.path in self._parts for archive in static):
            try:
                whole = [each if isinstance(each, Elf) else self._whole(each) for each in found]
                if not static or not self._unmet_needs(whole):
                    return whole
            except RuneError:  # The member to blame may be one that is never used.
                pass
        self._partly_linked.append(static)
        return [*self._needed_parts(static, wanted.union(*(each.needs for each in shared))), *shared]

    def add_parts(self, wanted: set[str]) -> None:
        """An archive also serves the headers and C files that come after the one that it was named for."""
        for static in self._partly_linked:
            self.add(self._needed_parts(static, wanted))

    def _whole(self, archive: Archive) -> Elf:
        return self.built([*archive.files, archive.linkable], archives.whole(archive), archive.path)

    def _unmet_needs(self, libraries: list[Elf]) -> bool:
        built = [library for library in libraries if library.path in self.sources]
        runtime = [elf for _, elf in self.dependencies.of(built)]
        needs = {need for library in built for need in library.needs} - self.exported - exports_of(libraries + runtime)
        return not all(map(in_c_library, needs))

    def _needed_parts(self, static: list[Archive], wanted: set[str]) -> list[Elf]:
        parts = list(dict.fromkeys(part for archive in static for part in self._parts.get(archive.path, ())))
        wanted = {symbol for archive in static for symbol in archive.symbols & wanted} - exports_of(parts)
        if wanted:
            arguments = archives.parts(static, wanted, [part.path for part in parts])
            files = [file for archive in static for file in (*archive.files, archive.linkable)]
            parts.append(self.built(files, arguments, " and ".join(archive.path for archive in static)))
        self._parts.update((archive.path, parts) for archive in static)
        return parts
