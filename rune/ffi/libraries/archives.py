"""Makes shared libraries of static archives."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator

from rune.errors import RuneError
from rune.ffi.libraries.elf import IDENTITY
from rune.ffi.toolchain import build

FULL, THIN = MAGIC = b"!<arch>\n", b"!<thin>\n"
INDEX, LONG_NAMES = b"/", b"//"
SYMBOL_TABLE, VISIBILITY = 2, 0b11

_MEMBER = struct.Struct("16s32x10s2x")
_HEADER = struct.Struct("<40xQ10xHH")
_SECTION = struct.Struct("<4xI16xQQ4xI8xQ")


class Archive:
    def __init__(self, path: str) -> None:
        self.path = path
        #: Its own, and those of the objects that a thin archive only names.
        self.files = [path]
        self.symbols: set[str] = set()
        with open(path, "rb") as file:
            original = file.read()
        data = bytearray(original)
        try:
            for name, start, end in _members(original):
                self._read_member(name, data, start, end)
        except (ValueError, IndexError, struct.error):
            raise RuneError(f"the archive {path} is cut short or damaged") from None
        #: What to give to the linker.
        self.linkable = path if data == original else build.kept(bytes(data), ".a")

    def _read_member(self, name: bytes, data: bytearray, start: int, end: int) -> None:
        if name == INDEX:
            count = int.from_bytes(data[start : start + 4], "big")
            self.symbols.update(os.fsdecode(bytes(data[start + 4 * (count + 1) : end])).split("\0")[:count])
        elif name == LONG_NAMES and data.startswith(THIN):
            names = os.fsdecode(bytes(data[start:end])).split("/\n")[:-1]
            self.files += [os.path.join(os.path.dirname(self.path), name) for name in names]
        elif data.startswith(IDENTITY, start, end):
            _unhide(data, start)


def _members(data: bytes) -> Iterator[tuple[bytes, int, int]]:
    at = len(FULL)
    while at < len(data):
        name, size = _MEMBER.unpack_from(data, at)
        is_held = data.startswith(FULL) or name.strip() in (INDEX, LONG_NAMES)
        start = at + _MEMBER.size
        end = start + abs(int(size)) * is_held
        if end > len(data):
            raise ValueError(name)
        yield name.strip(), start, end
        at = end + end % 2


def _unhide(data: bytearray, start: int) -> None:
    """A C program can call an archive's hidden functions, since they become its own."""
    sections_at, section_size, count = _HEADER.unpack_from(data, start)
    for index in range(count):
        kind, at, size, first_global, step = _SECTION.unpack_from(data, start + sections_at + index * section_size)
        if kind == SYMBOL_TABLE:
            for symbol in range(start + at + first_global * step, start + at + size, step):
                data[symbol + 5] &= ~VISIBILITY


def whole(archive: Archive) -> list[str]:
    """The linker's arguments for all of an archive. That is the same library for every header, so it has one state."""
    return ["-Wl,--whole-archive", archive.linkable, "-Wl,--no-whole-archive"]


def parts(archives: list[Archive], wanted: set[str], earlier: list[str]) -> list[str]:
    """Those for the members that a C program would get, less what the `earlier` libraries have taken already."""
    undefined = [word for symbol in sorted(wanted) for word in ("-u", symbol)]
    group = ["-Wl,--start-group", *(archive.linkable for archive in archives), "-Wl,--end-group"]
    return [*undefined, "-Wl,--no-as-needed", *earlier, *group]
