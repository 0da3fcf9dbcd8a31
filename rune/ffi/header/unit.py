"""The way in: `load` reads headers as one C file, and the `Unit` that it gives answers for every name in them.

    unit = load([Include("zlib.h", Options(pkg=["zlib"]), folders=[script_folder])])
    crc32 = unit.lookup("crc32")      # a declarations.Function, whose `type` is a model.Signature

Everything that fails raises RuneError, with no place.
"""

from __future__ import annotations

import os

from rune.base import cache
from rune.ffi.header.origin import Origin
from rune.ffi.header.request import Include, Options
from rune.ffi.header.table import Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import KeysView, Sequence

    from rune.ffi.header.declarations import Declaration
    from rune.ffi.header.model import CType

__all__ = ["Include", "Options", "Unit", "load"]

# The variables that change what the compiler or pkg-config finds.
ENVIRONMENT = ("CC", "CPATH", "C_INCLUDE_PATH", "PKG_CONFIG", "PKG_CONFIG_PATH", "PKG_CONFIG_LIBDIR")


def load(includes: Sequence[Include]) -> Unit:
    """Read the headers, in order. `load([])` needs no compiler, and gives a Unit that knows only the builtin types.

    To add a header, load `[*unit.includes, another]`.
    """
    includes = list({include.key: include for include in includes}.values())
    if not includes:
        return Unit([], Table.empty(), Origin())
    key = _key(includes)
    entry = cache.load("headers", key)
    if entry is not None and not _compiler_has_moved(entry[1]["compiler"]):
        return Unit(includes, Table(*entry[0]), Origin(**entry[1]))
    from rune.ffi.header.reader import read

    table, origin, files = read(includes)
    parts = table.files, table.entries, table.typedefs, table.records
    cache.store("headers", key, (parts, vars(origin)), files)
    return Unit(includes, Table(*parts), origin)


def _key(includes: Sequence[Include]) -> object:
    return [include.key for include in includes], [os.environ.get(name) for name in ENVIRONMENT]


def _compiler_has_moved(compiler: tuple[str, str]) -> bool:
    """Whether PATH now leads to another compiler than the one that read the headers."""
    command, path = compiler
    places = (os.path.join(folder, command) for folder in os.environ.get("PATH", "").split(os.pathsep))
    return next((place for place in places if os.access(place, os.X_OK)), path) != path


class Unit:
    """The declarations of some headers. Types from different Units can be mixed: see `model.same_type`."""

    def __init__(self, includes: Sequence[Include], table: Table, origin: Origin) -> None:
        self.includes = tuple(includes)
        self.key = _key(includes)
        self.table = table
        self.origin = origin
        self._parsed: dict[str, CType] = {}

    def keys(self) -> KeysView[str]:
        """Every name that C code could use after the headers, and the tags."""
        return self.table.entries.keys()

    def __contains__(self, name: object) -> bool:
        return name in self.table.entries

    def lookup(self, name: str) -> Declaration | None:
        """What the name stands for, or None if it is no key. This never fails."""
        return self.table.declaration(name)

    def parse_type(self, text: str) -> CType:
        """The type that C text such as "struct stat *", "unsigned long[4]" or "int (*)(void *)" names.

        `bool`, `wchar_t`, `size_t`, `ssize_t` and the types of stdint.h are known even if no header declares them.
        """
        if text not in self._parsed:
            from rune.ffi.header.type_text import parse_type

            self._parsed[text] = parse_type(text, self.table)
        return self._parsed[text]
