"""The libraries that a generated module loads, and the files that are written beside it for that.

The module follows Rune's own plan for the header, with a name in place of each path.
"""

from __future__ import annotations

import os
import re
from collections import Counter

from rune.base import cache
from rune.errors import RuneError
from rune.ffi.bindings.compiled import compile_selection, link_flags
from rune.ffi.bindings.python_text import INDENT, literal, table
from rune.ffi.bindings.selection import Selection
from rune.ffi.header.declarations import Variable
from rune.ffi.libraries.dependencies import LOADER_SETTINGS, SYSTEM_FOLDERS, configured_folders
from rune.ffi.libraries.elf import read_elf
from rune.ffi.libraries.plan import Scope
from rune.ffi.libraries.symbols import in_c_library
from rune.ffi.toolchain import build
from rune.ffi.toolchain.compiler import FROM_INPUT

NAME_DIGITS = 8
#: What ends the name of the folder that has copies of the libraries that are not installed.
COPIES_SUFFIX = ".libraries"

# The symbol in the library, the library's name, which is "" for the C library, and any version.
Claim = tuple[str, str, str | None]


def files_named_in(text: bytes, module: str) -> list[str]:
    """The files that were written beside an earlier module with this text."""
    compiled = rf"lib{re.escape(module)}-[0-9a-f]{{{NAME_DIGITS}}}\.so"
    return re.findall(rf'"\./({compiled}|{re.escape(module + COPIES_SUFFIX)}/[^"/]+)"', os.fsdecode(text))


class Linkage:
    """Building this leaves out of the selection what will not compile or link."""

    def __init__(self, selection: Selection, module: str, folder: str) -> None:
        if selection.libraries.failures:
            raise RuneError(selection.libraries.failures[0])
        self._selection, self._module, self._folder = selection, module, folder
        #: The contents of the files that go beside the module, by their paths from its folder.
        self.files: dict[str, bytes] = {}
        self._names: dict[str, str] = {"": ""}
        self._copies: dict[str, str] = {}
        self._system_folders = [*SYSTEM_FOLDERS, *configured_folders(LOADER_SETTINGS, [])]
        compiled = compile_selection(selection, module + COPIES_SUFFIX)
        self._needs = compiled.needs if compiled else []
        self._plan = selection.libraries.plan
        self._exports = {path: elf.exports for path in selection.libraries.paths if (elf := read_elf(path))}
        owners = {symbol: self._owner(symbol) for symbol in [*selection.linked_symbols(), *self._needs]}
        scopes = self._scopes_for({path for _, path, _ in owners.values()})
        paths = [path for path in self._exports if any(path == scope["path"] for scope in scopes)]
        self._libraries = {name: path for path in paths if "/" not in (name := self._name(path))}
        self._claims = {symbol: (name, self._name(path), version) for symbol, (name, path, version) in owners.items()}
        self._scopes = list(map(self._scope, scopes))
        self._program = self._plan["program"] and self._scope(self._plan["program"])
        self._anchor = self._add_anchor() if self._libraries else None
        # Once it is loaded, it is bound to those other files for good.
        self._compiled = self._add_file(compiled.library, *self.files) if compiled else None

    def _owner(self, symbol: str) -> Claim:
        """With a path for a name. A symbol that is nowhere may be in another version of the first library."""
        name, version = self._selection.unit.origin.versions.get(symbol, (symbol, None))
        path, default = self._plan["claimed"].get(name) or (None, None)
        if path is None:
            path = next((path for path, exports in self._exports.items() if name in exports), None)
        if path is None:
            path = "" if in_c_library(name) else next(iter(self._exports), "")
        return name, path, version or default

    def _scopes_for(self, used: set[str]) -> list[Scope]:
        """A wheel should carry only what it calls. But one that the user named may be there for its side effects."""
        is_named = any(include.options.link for include in self._selection.unit.includes)
        scopes = self._plan["scopes"]
        used = {path for scope in scopes if scope["path"] in used for path in scope["libraries"]}
        return [scope for scope in scopes if scope["path"] in used or is_named]

    def _scope(self, scope: Scope) -> tuple[object, ...]:
        pinned = {symbol: (symbol, self._name(path), version) for symbol, (path, version) in scope["pinned"].items()}
        needed = [self._name(path, is_dependency=True) if "/" in path else path for path in scope["dependencies"]]
        libraries = list(map(self._name, scope["libraries"]))
        return self._name(scope["path"]), libraries, list(dict.fromkeys(needed)), pinned, scope["is_global"]

    def _name(self, path: str, is_dependency: bool = False) -> str:
        if path not in self._names:
            if any(each["path"] == path and each["source"] for each in self._plan["libraries"]):
                self._names[path] = self._add_file(_contents(path))
                return self._names[path]
            elf = read_elf(path)
            name = os.path.basename((elf and elf.soname) or path)
            while name in self._names.values():  # Libraries without a soname can share a name.
                name = f"_{name}"
            self._names[path] = name
            if not (self._is_found_by(name, path) or (is_dependency and path.startswith(SYSTEM_FOLDERS))):
                copy = f"{self._module}{COPIES_SUFFIX}/{name}"
                self._copies[name], self.files[copy] = f"./{copy}", _contents(path)
        return self._names[path]

    def _is_found_by(self, name: str, path: str) -> bool:
        places = (os.path.join(folder, name) for folder in (self._folder, *self._system_folders))
        return os.path.realpath(path) in map(os.path.realpath, places)

    def _add_file(self, library: bytes, *others: str) -> str:
        """The loader takes two libraries of one name for the same, so the name follows from the contents."""
        file = f"lib{self._module}-{cache.digest(library + os.fsencode(' '.join(others))).hex()[:NAME_DIGITS]}.so"
        self.files[file] = library
        return f"./{file}"

    def _add_anchor(self) -> str:
        """A library with no code that needs all the others, which is how `auditwheel` learns of them."""
        libraries = link_flags(list(self._libraries.values()), self._module + COPIES_SUFFIX)
        arguments = ["-s", "-w", *FROM_INPUT, "-x", "none", "-Wl,--no-as-needed", *libraries]
        return self._add_file(build.compiled(arguments)[0])

    def text(self) -> str:
        usual = next((name for name, _ in Counter(name for _, name, _ in self._claims.values()).most_common(1)), "")
        claims = {symbol: claim for symbol, claim in self._claims.items() if claim != (symbol, usual, None)}
        values = {
            "setting": re.sub(r"\W", "_", self._module).upper() + "_LIBRARY_PATH",
            "libraries": list(self._libraries),
            "copies": self._copies,
            "anchor": self._anchor,
            "compiled": self._compiled,
            "needs": self._needs,
            "thread_local": [
                each.symbol for each in self._selection.declarations if isinstance(each, Variable) and each.thread_local
            ],
            "program": self._program,
            "usual": usual,
        }
        rows = {key: literal(value) for key, value in values.items()}
        rows["scopes"] = _rows("[]", [literal(scope) for scope in self._scopes])
        rows["claims"] = _rows("{}", [f"{literal(symbol)}: {literal(claim)}" for symbol, claim in claims.items()])
        return table("_LINKAGE", rows)


def _rows(brackets: str, rows: list[str]) -> str:
    return brackets[0] + "".join(f"\n{INDENT * 2}{row}," for row in rows) + f"\n{INDENT}" * bool(rows) + brackets[1]


def _contents(path: str) -> bytes:
    with open(path, "rb") as file:
        return file.read()
