"""Works out which libraries a Unit's headers belong to."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from rune.errors import RuneError
from rune.ffi.libraries.elf import Elf
from rune.ffi.libraries.installed import Installed
from rune.ffi.libraries.symbols import in_c_library
from rune.ffi.toolchain import progress
from rune.ffi.toolchain.pkg_config import PkgConfig, hints, matching, values_of

if TYPE_CHECKING:
    from rune.ffi.header.unit import Unit

# A library that exports this many of a header's symbols is no coincidence, even if it lacks most of them:
# fftw3.h declares the functions of four libraries.
CONVINCING_COUNT = 20
# Real libraries lack a few of their functions, so the search for more of them ends at this share.
ENOUGH_SHARE = 0.9
INSTALLED_PREFIX = "/usr/"
# To look through every library, a few of a header's symbols are enough.
SAMPLED_SYMBOLS = 4
# A shorter name is the start of too many unrelated libraries' names.
SHORTEST_PREFIX = 3


def search(unit: Unit) -> tuple[dict[str, Any], list[str] | None]:
    """The plan that `Libraries` follows, and the files on which it depends; None where it must not be cached.

    libraries  in search order: the path, whether others need its symbols, and the symbols to check once it is loaded
    claimed    for each symbol of a header that has its library beside it, that library's path
    sources    for messages: the C file that a library in the cache was built from
    tried      for messages: what was searched
    failures   for messages: why a library that was found cannot be used
    """
    found = _Search(unit)
    with progress.shown_if_slow("rune: finding and building libraries for the first time..."):
        found.add_all()
    return found.plan(), None if found.failures else [*found.installed.files, *found.pkg_config.files_read]


def _is_most(part: set[str], whole: set[str]) -> bool:
    return 2 * len(part) > len(whole) or len(part) >= CONVINCING_COUNT


class _Search:
    def __init__(self, unit: Unit) -> None:
        self.unit, self.pkg_config = unit, PkgConfig()
        self.installed = Installed([folder for include in unit.includes for folder in include.options.library_dirs])
        self.libraries: dict[str, Elf] = {}
        self.exported: set[str] = set()
        self.claimed: dict[str, str] = {}
        self.local: set[str] = set()
        self.sources: dict[str, str] = {}
        self.tried: list[str] = []
        self.failures: list[str] = []
        self.handled: set[str] = set()
        #: By file, the symbols that it declares and some library must define.
        self.symbols: dict[str, set[str]] = {}
        for _, each in map(unit.table.plain, unit.keys()):
            if "symbol" in each and not (each["static"] or each.get("inline")):
                self.symbols.setdefault(each["file"], set()).add(each["symbol"])

    def _keep(self, libraries: list[Elf], shown: str | None = None) -> None:
        for library in libraries:
            if self.libraries.setdefault(os.path.realpath(library.path), library) is library:
                self.exported |= library.exports
                self.tried.append(shown or library.path)

    def add_all(self) -> None:
        self._add_given()
        for (path, own), include in zip(self.unit.origin.headers, self.unit.includes, strict=True):
            symbols = {symbol for file in own for symbol in self.symbols.get(self.unit.table.files[file], ())}
            defines = [f"-D{define}" for define in include.options.defines]
            self._add_for(path, symbols, defines, include.name)
        self._add_for_other_files()
        for path, _ in self.unit.origin.headers:
            self._add_by_content(path)

    def _add_given(self) -> None:
        for include in self.unit.includes:
            for name in include.options.link:
                libraries = self.installed.find(name)
                self.local.update(library.path for library in libraries)
                self._keep(libraries)
            for module in include.options.pkg:
                self._keep(self.installed.from_flags(self.pkg_config.flags("--libs", module)))

    def _missing(self, symbols: set[str]) -> set[str]:
        return {symbol for symbol in symbols - self.exported if not in_c_library(symbol)}

    def _add_for(self, header: str, symbols: set[str], defines: list[str], name: str) -> None:
        """Looks beside the header, then among the installed libraries, until most of its symbols are found."""
        self.handled.add(header)
        folder, base = os.path.split(os.path.splitext(header)[0])
        for file in (f"lib{base}.so", f"{base}.so", f"{base}.c"):
            self.installed.files.append(path := os.path.join(folder, file))
            if os.path.isfile(path) and not _is_most(symbols & self.exported, symbols):
                self._add_beside(path, symbols, defines)
        if self._missing(symbols) and not _is_most(symbols & self.exported, symbols):
            self._add_guesses(self._guesses(list(dict.fromkeys(hints(name) + hints(header)))), symbols)

    def _add_by_content(self, header: str) -> None:
        """The last resort for an installed header whose name gives nothing away, as `unicode/ustring.h` for ICU."""
        symbols = self.symbols.get(header, set())
        if header.startswith(INSTALLED_PREFIX) and self._is_unserved(symbols):
            missing = sorted(self._missing(symbols))
            libraries = self.installed.mentioning(missing[:: len(missing) // SAMPLED_SYMBOLS + 1])
            libraries.sort(key=lambda library: (-len(library.exports & symbols), len(library.exports)))
            self._add_guesses([libraries[:1]], symbols)

    def _is_unserved(self, symbols: set[str]) -> bool:
        return 2 * len(self._missing(symbols)) > len(symbols) and not symbols & self.exported

    def _add_beside(self, path: str, symbols: set[str], defines: list[str]) -> None:
        known_files = len(self.installed.files)
        try:
            is_source = path.endswith(".c")
            flags, folder = [*self.unit.origin.flags, *defines], os.path.dirname(path)
            flags += ["-idirafter", folder] * (folder not in values_of("-I", flags))
            libraries = [self.installed.built(path, flags)] if is_source else self.installed.find(path)
        except RuneError as error:
            self.failures.append(error.message)
            self.claimed.update(dict.fromkeys(symbols - self.exported, path))
            return
        for library in libraries:
            self.claimed.update(dict.fromkeys((symbols & library.exports) - self.claimed.keys(), library.path))
            self.local.add(library.path)
        self._keep(libraries, path)
        if is_source:
            self.sources[libraries[0].path] = path
            self._add_for_source(set(libraries[0].needs), self.installed.files[known_files:], defines)

    def _add_for_source(self, needs: set[str], files: list[str], defines: list[str]) -> None:
        """A C file may call into the libraries of any header that it includes."""
        for file in files:
            missing = self._missing(needs)
            if missing and file.endswith(".h") and file not in self.handled:
                with open(file, "rb") as header:
                    text = header.read()
                if mentioned := {symbol for symbol in missing if symbol.encode(errors="replace") in text}:
                    self._add_for(file, mentioned, defines, file)

    def _add_for_other_files(self) -> None:
        """A header may include another library's header, whose functions a script can then call too."""
        for file, symbols in self.symbols.items():
            if file not in self.handled and self._is_unserved(symbols):
                self._add_for(file, symbols, [], file)

    def _add_guesses(self, guesses: Iterable[list[Elf]], symbols: set[str]) -> None:
        useful: list[Elf] = []
        covered = symbols & self.exported
        for libraries in guesses:
            if more := {symbol for library in libraries for symbol in symbols & library.exports} - covered:
                useful, covered = useful + libraries, covered | more
            else:
                self.tried += [library.path for library in libraries[:1] if library not in useful]
            if len(covered) >= ENOUGH_SHARE * len(symbols):
                break
        if _is_most(covered, symbols):
            self._keep(useful)
        else:
            self.tried += [f"{library.path} (which lacks most of the header)" for library in useful]

    def _guesses(self, names: list[str]) -> Iterator[list[Elf]]:
        self.installed.files += self.pkg_config.folders
        for module in dict.fromkeys([*matching(names, self.pkg_config.modules), *self.unit.origin.modules]):
            yield self._quietly(self.pkg_config.guessed_flags("--libs", module))
        # An archive would have to be linked before anyone could tell that the guess is wrong.
        shared = [name for name, files in self.installed.names.items() if not all(f.endswith(".a") for f in files)]
        prefixes = tuple(name.lower() for name in names[:1] if len(name) >= SHORTEST_PREFIX)
        longer = sorted(name for name in shared if name.lower().startswith(prefixes))
        for name in dict.fromkeys(matching(names, shared) + longer):
            yield self._quietly([f"-l{name}"])

    def _quietly(self, flags: list[str]) -> list[Elf]:
        try:
            return self.installed.from_flags(flags)
        except RuneError:
            return []

    def plan(self) -> dict[str, Any]:
        libraries = list(self.libraries.values())

        def is_borrowed_from(lender: Elf) -> bool:
            unlinked = (other for other in libraries if (lender.soname or lender.path) not in other.dependencies)
            borrowed = (symbol for other in unlinked for symbol in lender.exports.intersection(other.needs))
            return not all(map(in_c_library, borrowed))

        def unsure_needs(library: Elf) -> list[str]:
            return [symbol for symbol in library.needs if library.path in self.local and not in_c_library(symbol)]

        return {
            "libraries": [(library.path, is_borrowed_from(library), unsure_needs(library)) for library in libraries],
            "claimed": self.claimed,
            "sources": self.sources,
            "tried": list(dict.fromkeys(self.tried)),
            "failures": self.failures,
        }
