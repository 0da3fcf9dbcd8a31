"""What a shared library exports and needs, read from its file: loading a mere guess would run its code."""

from __future__ import annotations

import copy
import mmap
import os
import struct
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from rune.ffi.header.model import ON_X86

# 64 bits, little-endian.
IDENTITY = b"\x7fELF\x02\x01"
THIS_MACHINE = 62 if ON_X86 else 183
SHARED_OBJECT = 3
DYNAMIC_SECTION, NOTES, DYNAMIC_SYMBOLS = 6, 7, 11
VERSION_NAMES, VERSIONS_NEEDED, SYMBOL_VERSIONS = 0x6FFFFFFD, 0x6FFFFFFE, 0x6FFFFFFF
NEEDED, SONAME, RPATH, RUNPATH = 1, 14, 15, 29
LOCAL_BINDING, GLOBAL_BINDING, THREAD_LOCAL = 0, 1, 6
UNVERSIONED, NOT_DEFAULT = 1, 0x8000
BUILD_ID = struct.pack("<I4s", 3, b"GNU")
# The linker puts these into every library.
MARKERS = frozenset(["_init", "_fini", "_end", "_edata", "__bss_start"])

_HEADER = struct.Struct("<16xHH20xQ10xHH")
_SECTION = struct.Struct("<4xI16xQQI")
_SYMBOL = struct.Struct("<IBxH16x")
_DYNAMIC_ENTRY = struct.Struct("<qQ")
_VERSION = struct.Struct("<4xH6xII")
_VERSION_NEED = struct.Struct("<4xI4xI")
_DAMAGE = (OSError, ValueError, IndexError, TypeError, struct.error)


class Symbols(NamedTuple):
    #: What a program can be linked to.
    exports: set[str]
    #: The default version of each export that has older ones too.
    versions: dict[str, str]
    #: The functions and plain variables that something else must define.
    needs: list[str]
    #: Those, and what it takes from elsewhere weakly or for each thread.
    imports: set[str]


class Elf:
    """Its symbols are decoded only when they are asked for: most libraries are read just for their dependencies."""

    def __init__(self, path: str, data: bytes | mmap.mmap) -> None:
        kind, machine, start, entry_size, count = _HEADER.unpack_from(data)
        if (data[: len(IDENTITY)], kind, machine) != (IDENTITY, SHARED_OBJECT, THIS_MACHINE):
            raise ValueError("no shared library for this machine")
        sections = [_SECTION.unpack_from(data, start + index * entry_size) for index in range(count)]

        def contents(wanted: int) -> list[bytes]:
            return [data[at : at + size] for kind, at, size, _ in sections if kind == wanted]

        tables = [sections[link] for kind, _, _, link in sections if kind == DYNAMIC_SECTION]
        self._names = b"".join(data[at : at + size] for _, at, size, _ in tables)
        self._symbols, self._versions, self._version_names, dynamic = (
            b"".join(contents(kind)) for kind in (DYNAMIC_SYMBOLS, SYMBOL_VERSIONS, VERSION_NAMES, DYNAMIC_SECTION)
        )
        entries = list(_DYNAMIC_ENTRY.iter_unpack(dynamic))

        def texts(wanted: int) -> list[str]:
            return [self._name(value) for tag, value in entries if tag == wanted]

        self.path = path
        self.soname = next(iter(texts(SONAME)), None)
        #: The sonames of the libraries that it was linked with, and its two lists of folders to look for them in.
        self.dependencies, self.rpath, self.runpath = texts(NEEDED), ":".join(texts(RPATH)), ":".join(texts(RUNPATH))
        #: One that was stripped of its list of sections may have them.
        self.has_versions = bool(self._versions) or not sections
        needed = _chain(b"".join(contents(VERSIONS_NEEDED)), _VERSION_NEED)
        self.versioned_dependencies = [self._name(file) for _, (file, _) in needed]
        self.build_id = next((note[16:].hex() for note in contents(NOTES) if note[8:16] == BUILD_ID), "")

    @property
    def exports(self) -> set[str]:
        return self.symbols.exports

    @property
    def needs(self) -> list[str]:
        return self.symbols.needs

    def under(self, path: str) -> Elf:
        """The same file, by another of its names."""
        twin = copy.copy(self)
        twin.path = path
        return twin

    def mentions(self, symbols: Iterable[str]) -> bool:
        """A quick test that passes for all that it exports or imports, and for little else."""
        return any(os.fsencode(symbol) + b"\0" in self._names for symbol in symbols)

    @cached_property
    def symbols(self) -> Symbols:
        try:
            return self._read_symbols()
        except _DAMAGE:
            return Symbols(set(), {}, [], set())

    def _read_symbols(self) -> Symbols:
        defaults, outdated, needs, imports = {}, set(), [], set()
        versions = memoryview(self._versions).cast("H")
        for index, (start, information, section) in enumerate(_SYMBOL.iter_unpack(self._symbols)):
            binding, kind = divmod(information, 16)
            name, version = self._name(start), versions[index] if versions else UNVERSIONED
            if binding == LOCAL_BINDING or name in MARKERS:
                continue
            if not section:
                imports.add(name)
                needs += [name] * (binding == GLOBAL_BINDING and kind != THREAD_LOCAL)
            elif version & NOT_DEFAULT:
                outdated.add(name)
            else:
                defaults[name] = version
        names = dict(self._defined_versions())
        rivalled = {name: names[defaults[name]] for name in outdated if defaults.get(name, 0) > UNVERSIONED}
        return Symbols(defaults.keys() - names.values(), rivalled, needs, imports)

    def _defined_versions(self) -> Iterator[tuple[int, str]]:
        for at, (index, name_at, _) in _chain(self._version_names, _VERSION):
            yield index, self._name(struct.unpack_from("<I", self._version_names, at + name_at)[0])

    def _name(self, start: int) -> str:
        return self._names[start : self._names.index(0, start)].decode(errors="surrogateescape")


def _chain(data: bytes, record: struct.Struct) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Each record with its offset. Its last field is the distance to the next."""
    at, step = 0, len(data)
    while step:
        fields = record.unpack_from(data, at)
        yield at, fields
        at += (step := fields[-1])


def read_elf(path: str) -> Elf | None:
    """None unless the file is a whole shared library for this machine."""
    try:
        with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            return Elf(path, data)
    except _DAMAGE:
        return None


def is_damaged(path: str) -> bool:
    """For a file that `read_elf` refuses: whether it starts as a library for this machine does."""
    try:
        with open(path, "rb") as file:
            start = file.read(_HEADER.size)
        return start.startswith(IDENTITY) and _HEADER.unpack(start)[:2] == (SHARED_OBJECT, THIS_MACHINE)
    except _DAMAGE:
        return False


def needs_of(library: bytes) -> list[str]:
    """For a library that was just compiled."""
    try:
        return Elf("", library).needs
    except _DAMAGE:
        return []
