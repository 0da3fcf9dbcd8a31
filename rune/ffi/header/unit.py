"""The way in: `load` reads headers as one C file, and the `Unit` that it gives answers for every name in them.

    unit = load([Include("zlib.h", Options(pkg=["zlib"]), folders=[script_folder])])
    crc32 = unit.lookup("crc32")      # a declarations.Function, whose `type` is a model.Signature

Everything that fails raises RuneError, with no place.
"""

from __future__ import annotations

import time

from rune.base import cache, stamps
from rune.errors import RuneError
from rune.ffi.header.origin import Origin
from rune.ffi.header.request import Include, Options
from rune.ffi.header.table import Table
from rune.ffi.toolchain import environment

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import KeysView, Sequence

    from rune.base.stamps import Stamps
    from rune.ffi.header.declarations import Declaration
    from rune.ffi.header.model import CType

__all__ = ["Include", "Options", "Unit", "load"]

# A file that is saved while it is read is read again, but one that never rests must not hold a run up.
MOST_READS = 2

#: The newest Unit for each request.
_units: dict[str, Unit] = {}


def load(includes: Sequence[Include]) -> Unit:
    """Read the headers, in order. `load([])` needs no compiler, and gives a Unit that knows only the builtin types.

    To add a header, load `[*unit.includes, another]`. Headers that read as they did give the same Unit again.
    """
    includes = list({include.key: include for include in includes}.values())
    if not includes:
        return Unit([], Table.empty(), Origin())
    name = repr(_key(includes))
    known = _units.get(name)
    if known is not None and known.is_current():
        return known
    unit = _from_cache(includes) or _read(includes)
    if known is not None and vars(known.origin) == vars(unit.origin):
        known.stamps = unit.stamps
        return known
    _units[name] = unit
    return unit


def _key(includes: Sequence[Include]) -> object:
    return [include.key for include in includes], environment.for_headers()


def _from_cache(includes: Sequence[Include]) -> Unit | None:
    entry, stamped = cache.load_stamped("headers", _key(includes))
    if entry is None or environment.have_moved(entry[1]["programs"]):
        return None
    return Unit(includes, Table(*entry[0]), Origin(**entry[1]), stamped)


def _read(includes: Sequence[Include]) -> Unit:
    now = time.time_ns()
    from rune.ffi.header.reader import read

    for attempt in range(MOST_READS):
        since = stamps.moment(None if attempt else now)
        table, origin, files = read(includes)
        parts = table.files, table.entries, table.typedefs, table.records
        if stamped := cache.store("headers", _key(includes), (parts, vars(origin)), files, since):
            break
    return Unit(includes, Table(*parts), origin, stamped)


class Unit:
    """The declarations of some headers. Types from different Units can be mixed: see `model.same_type`."""

    def __init__(
        self, includes: Sequence[Include], table: Table, origin: Origin, stamped: Stamps | None = None
    ) -> None:
        self.includes = tuple(includes)
        self.key = _key(includes)
        self.table = table
        self.origin = origin
        self.stamps = stamped
        self._parsed: dict[str, CType] = {}

    def is_current(self) -> bool:
        return stamps.hold(self.stamps) and not environment.have_moved(self.origin.programs)

    def require_unchanged(self) -> None:
        """Call this around compiling anything with the headers, which must still say what this Unit holds."""
        if self.includes and not stamps.hold(self.stamps):
            newest = load(self.includes)
            if newest.origin.fingerprint != self.origin.fingerprint:
                names = ", ".join(f"'{include.name}'" for include in self.includes)
                raise RuneError(f"{names} or an included file has changed since this run read it: run again")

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
