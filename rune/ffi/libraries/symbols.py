"""The libraries of one Unit, opened, and the order in which they are searched for a symbol."""

from __future__ import annotations

import os

from rune.base import cache
from rune.errors import RuneError
from rune.ffi.toolchain.backend import SharedLibrary

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rune.ffi.header.unit import Unit

ENVIRONMENT = ("LD_LIBRARY_PATH", "LIBRARY_PATH")

_PROGRAM = SharedLibrary(None)
# A search of the maths library goes on into the C library. Being global, it also serves libraries that forgot -lm.
_C_LIBRARY = SharedLibrary("libm.so.6", os.RTLD_NOW | os.RTLD_GLOBAL)


def in_c_library(symbol: str) -> bool:
    return _C_LIBRARY.address(symbol) is not None


class Libraries:
    def __init__(self, unit: Unit) -> None:
        key = unit.key, unit.origin.fingerprint, [os.environ.get(name) for name in ENVIRONMENT]
        plan: dict[str, Any] | None = cache.load("libraries", key)
        if plan is None:
            from rune.ffi.libraries.search import search

            plan, files = search(unit)
            if files is not None:
                cache.store("libraries", key, plan, files)
        #: See `search.search`.
        self.plan = plan
        self.failures: list[str] = list(plan["failures"])
        self._open: dict[str, SharedLibrary] = {}
        self._open_all()

    @property
    def paths(self) -> list[str]:
        """The libraries in use, in search order, apart from the C library."""
        return list(self._open)

    def _open_all(self) -> None:
        opened: dict[str, SharedLibrary | OSError] = {}
        # A library can need a later one to be loaded first, or an earlier one.
        for path, is_shared, _ in self.plan["libraries"][::-1] + self.plan["libraries"]:
            if not isinstance(opened.get(path), SharedLibrary):
                try:
                    opened[path] = SharedLibrary(path, os.RTLD_LAZY | (os.RTLD_GLOBAL if is_shared else 0))
                except OSError as error:
                    opened[path] = error
        for path, _, needs in self.plan["libraries"]:
            library, shown = opened[path], self.plan["sources"].get(path, path)
            if isinstance(library, OSError):
                self.failures.append(f"cannot load {shown}: {str(library).rpartition(f'{path}: ')[2]}")
            # A call that reached a missing symbol would end the process.
            elif missing := [name for name in needs if not (library.address(name) or _PROGRAM.address(name))]:
                self.failures.append(f"{shown} needs '{missing[0]}', which is in none of the libraries")
            else:
                self._open[path] = library

    def find(self, symbol: str) -> int | None:
        if symbol in self.plan["claimed"]:
            owner = self._open.get(self.plan["claimed"][symbol])
            return owner.address(symbol) if owner else None
        standard = _C_LIBRARY.address(symbol)
        for library in self._open.values():
            address = library.address(symbol)
            if address is not None and address != standard:
                return address
        # The program may hold the live copy of a variable such as `environ`, or a replacement for `malloc`.
        return standard and (_PROGRAM.address(symbol) or standard)

    def open_shim(self, path: str, needs: list[str], user: str) -> SharedLibrary:
        """Loads compiled code so that each of its `needs` is what `find` gives. `user` is its name, for errors."""
        is_hidden = False
        for symbol in needs:
            address = self.find(symbol)
            if address is None:
                raise self.missing(symbol, user)
            is_hidden |= _PROGRAM.address(symbol) not in (None, address)
        try:
            return SharedLibrary(path, os.RTLD_NOW | (os.RTLD_DEEPBIND if is_hidden else 0))
        except OSError as error:
            raise RuneError(f"cannot load the code compiled for '{user}': {error}") from None

    def missing(self, symbol: str, user: str) -> RuneError:
        subject = f"'{symbol}'" if user == symbol else f"'{symbol}', which '{user}' needs,"
        owner = self.plan["claimed"].get(symbol)
        shown = self.plan["sources"].get(owner, owner)
        for failure in self.failures:
            if owner and shown in failure:  # The library is known, so there is none to look for.
                return RuneError(f"{subject} cannot be used: {failure}")
        tried = ", ".join([*self.plan["tried"], "the C and maths libraries"])
        reasons = "".join(f"; {failure}" for failure in self.failures)
        return RuneError(f"{subject} is in no library (tried {tried}){reasons}; name its library with -l or --pkg")
