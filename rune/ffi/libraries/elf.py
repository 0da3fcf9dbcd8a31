"""What a shared library exports and needs, read from its file: loading a mere guess would run its code."""

from __future__ import annotations

import mmap
import struct
from collections.abc import Sequence
from typing import NamedTuple

from rune.ffi.header.model import ON_X86

MAGIC = b"\x7fELF"
# 64 bits, little-endian.
IDENTITY = MAGIC + b"\x02\x01"
THIS_MACHINE = 62 if ON_X86 else 183
SHARED_OBJECT = 3
DYNAMIC_SECTION, DYNAMIC_SYMBOLS, SYMBOL_VERSIONS = 6, 11, 0x6FFFFFFF
NEEDED, SONAME = 1, 14
GLOBAL_BINDING = 1
UNVERSIONED = 1

_HEADER = struct.Struct("<16xHH20xQ10xHH")
_SECTION = struct.Struct("<4xI16xQQI")
_SYMBOL = struct.Struct("<IBxH16x")
_DYNAMIC_ENTRY = struct.Struct("<qQ")


class Elf(NamedTuple):
    path: str
    soname: str | None
    #: The sonames of the libraries that it was linked with.
    dependencies: list[str]
    exports: set[str]
    #: The symbols that something else must define, less those with a version: the linker has seen where they are.
    needs: list[str]


def read_elf(path: str, wanted: Sequence[str] = ()) -> Elf | None:
    """None unless the file is a whole shared library for this machine, and mentions one of any `wanted` symbols."""
    try:
        with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            kind, machine, start, entry_size, count = _HEADER.unpack_from(data)
            if (data[: len(IDENTITY)], kind, machine) != (IDENTITY, SHARED_OBJECT, THIS_MACHINE):
                return None
            sections = [_SECTION.unpack_from(data, start + index * entry_size) for index in range(count)]
            tables = [sections[link] for kind, _, _, link in sections if kind == DYNAMIC_SYMBOLS]
            patterns = [symbol.encode(errors="replace") + b"\0" for symbol in wanted]
            if wanted and all(data.find(each, at, at + size) < 0 for _, at, size, _ in tables for each in patterns):
                return None
            return _read_sections(path, data, sections)
    except (OSError, ValueError, IndexError, TypeError, struct.error):
        return None


def _read_sections(path: str, data: mmap.mmap, sections: list[tuple[int, int, int, int]]) -> Elf:
    soname, dependencies, exports, needs = None, [], set(), []
    tables = (data[offset : offset + size] for kind, offset, size, _ in sections if kind == SYMBOL_VERSIONS)
    versions = memoryview(next(tables, b"")).cast("H")
    for kind, offset, size, link in sections:
        if kind not in (DYNAMIC_SECTION, DYNAMIC_SYMBOLS):
            continue
        _, names_offset, names_size, _ = sections[link]
        names, body = data[names_offset : names_offset + names_size], data[offset : offset + size]
        if kind == DYNAMIC_SECTION:
            entries = list(_DYNAMIC_ENTRY.iter_unpack(body))
            dependencies = [_name(names, value) for tag, value in entries if tag == NEEDED]
            soname = next((_name(names, value) for tag, value in entries if tag == SONAME), None)
            continue
        for index, (name, information, section) in enumerate(_SYMBOL.iter_unpack(body)):
            if section:
                exports.add(_name(names, name))
            elif information >> 4 == GLOBAL_BINDING and (not versions or versions[index] <= UNVERSIONED):
                needs.append(_name(names, name))
    return Elf(path, soname, dependencies, exports, needs)


def _name(names: bytes, start: int) -> str:
    return names[start : names.index(0, start)].decode(errors="surrogateescape")
