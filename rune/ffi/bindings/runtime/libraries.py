"""From a symbol to its address, in the libraries that this installation has."""

from __future__ import annotations

import os as _os
from typing import Any

from rune.ffi.bindings.runtime.c_types import _lock
from rune.ffi.bindings.runtime.tables import _LINKAGE, _plain
from rune.ffi.toolchain.loader import Loader as _Loader

_COMPILED = ("rune_address_", "rune_as_", "rune_bound_", "rune_guard_")  # What starts the symbols of compiled code.
_DYNAMIC_SECTION, _NEEDED, _SONAME, _RUN_PATHS = 6, 1, 14, (15, 29)  # As ELF numbers them.
# The working directory may change before the first call.
_FOLDER = _os.path.dirname(_os.path.abspath(globals().get("__file__", "")))


class _MissingSymbol(OSError):
    pass


class _Libraries:
    """A library goes by its soname, or by its path from the module's folder if it was compiled for the module."""

    def __init__(self) -> None:
        self._loader = _Loader()
        self._grafted = _grafted()
        self._paths: dict[str, str] = {}
        self._failures: dict[str, str] = {}
        self._handles: dict[str, int] = {"": self._loader.c_library}
        if _LINKAGE["program"]:  # The libraries use what the header defines.
            self._open(_LINKAGE["program"], [_beside(_LINKAGE["compiled"])])
        for scope in _LINKAGE["scopes"]:
            self._open(scope, [])

    def _path(self, name: str) -> str:
        """The name itself where the dynamic loader is to find it."""
        if "/" in name:
            return _beside(name)
        if name not in self._paths:
            places = [*_chosen_by_user(name), *_in_folder(_FOLDER, name), self._grafted.get(name, "")]
            if copy := _LINKAGE["copies"].get(name):
                places += [_os.path.join(folder, name) for folder in _entries_of("LD_LIBRARY_PATH")]
                places.append(_loaded_twin(_beside(copy)))
            self._paths[name] = next(filter(_os.path.isfile, places), name)
        return self._paths[name]

    def _open(self, scope: tuple[str, list[str], list[str], dict[str, Any], bool], own: list[str]) -> None:
        """A library that fails is an error only for its own symbols."""
        name, names, needed, pinned, is_global = scope
        found = [path for path in map(self._path, needed) if "/" in path]
        dependencies = [each for path in found for each in (path, _os.path.basename(path))]
        definitions = {symbol: self._find(*claim) for symbol, claim in pinned.items() if claim[1] in self._handles}
        try:
            self._loader.open(list(map(self._path, names)), dependencies, own, definitions, is_global)
            self._handles[name] = self._loader.gathered([self._path(name)])
        except OSError as error:
            self._failures.setdefault(name, str(error))

    def _find(self, symbol: str, library: str, version: str | None) -> int:
        if library not in self._handles:
            advice = f"; install it, put it beside the module, or name its folder in {_LINKAGE['setting']}"
            raise OSError(
                f"{__name__} cannot load its library: {self._failures[library]}{advice * ('/' not in library)}"
            )
        return self._loader.find(self._handles[library], symbol, version) or 0

    def _linked(self, symbol: str) -> int:
        name, library, version = _LINKAGE["claims"].get(symbol) or (symbol, _LINKAGE["usual"], None)
        if not (address := self._find(name, library, version)):
            place = self._path(library) if library else "the C library"
            raise _MissingSymbol(f"{__name__} cannot find the symbol {name!r} in {place}")
        return address

    def _compiled(self) -> int:
        """Its calls are bound to the very functions that direct calls reach."""
        file = _LINKAGE["compiled"]
        if file not in self._handles:
            definitions = {symbol: self._linked(symbol) for symbol in _LINKAGE["needs"]}
            libraries = [self._path(name) for name in self._handles if name]
            try:
                self._loader.open(libraries, own=[_beside(file)], definitions=definitions)
            except OSError as error:
                raise OSError(f"{__name__} cannot load the code that was compiled for it: {error}") from None
            self._handles[file] = self._loader.gathered([_beside(file)])
        return self._handles[file]

    def address(self, symbol: str) -> int:
        if not symbol.startswith(_COMPILED):
            return self._linked(symbol)
        if not (address := _LINKAGE["compiled"] and self._loader.address(self._compiled(), symbol)):
            raise _MissingSymbol(f"{__name__} has no compiled code for {symbol!r}")
        return int(address)


_opened: list[_Libraries] = []
_addresses: dict[str, Any] = {}


def _symbol_address(symbol: str) -> Any:
    if symbol in _addresses:
        return _addresses[symbol]
    with _lock:
        if not _opened:
            _opened.append(_Libraries())
        address = _plain.cast("void *", _opened[0].address(symbol))
    return address if symbol in _LINKAGE["thread_local"] else _addresses.setdefault(symbol, address)


def _beside(name: str) -> str:
    return _os.path.normpath(_os.path.join(_FOLDER, name))


def _entries_of(setting: str) -> list[str]:
    return [_os.path.abspath(entry) for entry in _os.environ.get(setting, "").split(":") if entry]


def _chosen_by_user(name: str) -> list[str]:
    """The setting lists folders and files. A file stands for the library that it is named like, or else the first."""
    stems = [each.partition(".so")[0] for each in _LINKAGE["libraries"]]
    places = []
    for entry in _entries_of(_LINKAGE["setting"]):
        stem = _os.path.basename(entry).partition(".so")[0]
        is_meant = name.partition(".so")[0] in ([stem] if stem in stems else stems[:1])
        places += [*_in_folder(entry, name), entry if is_meant else ""]
    return places


def _in_folder(folder: str, name: str) -> list[str]:
    """The file of that name, or else one such as libz.so or libz.so.1.3 that has it as its soname."""
    if _os.path.isfile(path := _os.path.join(folder, name)):
        return [path]
    start = name.partition(".so")[0] + ".so"
    files = sorted(_os.listdir(folder)) if _os.path.isdir(folder) and _os.access(folder, _os.R_OK) else []
    paths = [_os.path.join(folder, file) for file in files if file.startswith(start)]
    return [path for path in paths if (_SONAME, name) in _dynamic_entries(path)]


def _grafted() -> dict[str, str]:
    """Where `auditwheel repair` has put each library. It renames those that the anchor needs, and keeps their order."""
    entries = _dynamic_entries(_beside(_LINKAGE["anchor"])) if _LINKAGE["anchor"] else []
    run_paths = [
        text.replace("$ORIGIN", _FOLDER) for tag, paths in entries if tag in _RUN_PATHS for text in paths.split(":")
    ]
    renamed = zip(_LINKAGE["libraries"], (text for tag, text in entries if tag == _NEEDED), strict=False)
    places = ((name, f"{folder}/{file}") for name, file in renamed if file != name for folder in run_paths)
    return {name: _os.path.normpath(path) for name, path in places if _os.path.isfile(path)}


def _dynamic_entries(path: str) -> list[tuple[int, str]]:
    """The names that an ELF file gives the dynamic loader, each with its tag."""
    data = _contents(path)

    def number(start: int, size: int) -> int:
        return int.from_bytes(data[start : start + size], "little")

    def section(index: int) -> int:
        return number(0x28, 8) + index * number(0x3A, 2)

    sections = map(section, range(number(0x3C, 2) if data.startswith(b"\x7fELF") else 0))
    entries = []
    for header in (at for at in sections if number(at + 4, 4) == _DYNAMIC_SECTION):
        start, names = number(header + 24, 8), number(section(number(header + 40, 4)) + 24, 8)
        for at in range(start, min(start + number(header + 32, 8), len(data)), 16):
            if number(at, 8) in (_NEEDED, _SONAME, *_RUN_PATHS):
                text_at = names + number(at + 8, 8)
                entries.append((number(at, 8), _os.fsdecode(data[text_at : data.find(0, text_at)])))
    return entries


def _loaded_twin(copy: str) -> str:
    """Another module may have loaded its own copy of the same library, whose state the two must share."""
    rows = _os.fsdecode(_contents("/proc/self/maps")).splitlines() if _os.path.isfile(copy) else []
    for path in filter(_os.path.isfile, dict.fromkeys(row[row.find("/") :] for row in rows if " r-xp " in row)):
        if _os.path.getsize(path) == _os.path.getsize(copy) and _contents(path) == _contents(copy):
            return path
    return copy


def _contents(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return b""
