"""The way in: `load` reads headers as one C file, and the `Unit` that it gives answers for every name in them.

    unit = load([Include("zlib.h", Options(pkg=["zlib"]), folders=[script_folder])])
    crc32 = unit.lookup("crc32")      # a declarations.Function, whose `type` is a model.Signature
    unit.address(crc32)               # an int

Everything that fails raises RuneError, with no place. What is compiled is cached on disk, but only `lookup` and
`parse_type` remember their answers in memory, so keep the addresses and shims that you use often.
"""

from __future__ import annotations

import os

from rune import cache
from rune.ffi.header.declarations import Function, Macro
from rune.ffi.header.request import Include, Options
from rune.ffi.header.table import Table

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import KeysView, Sequence
    from typing import Any

    from rune.ffi.header.declarations import Declaration, Expression, Initialiser, Shim, Usage, Variable
    from rune.ffi.header.model import CType, Signature
    from rune.ffi.linking.libraries import Libraries
    from rune.ffi.linking.shims import Shims

__all__ = ["Include", "Options", "Unit", "load"]

# The variables that change what the compiler or pkg-config finds.
ENVIRONMENT = ("CC", "CPATH", "C_INCLUDE_PATH", "PKG_CONFIG", "PKG_CONFIG_PATH", "PKG_CONFIG_LIBDIR")
_NO_ORIGIN = {"source": "", "flags": (), "fingerprint": "", "headers": (), "stateful": (), "diagnostic_flags": ()}


def load(includes: Sequence[Include]) -> Unit:
    """Read the headers, in order. `load([])` needs no compiler, and gives a Unit that knows only the builtin types.

    To add a header, load `[*unit.includes, another]`. Libraries are looked for when an address is first needed.
    """
    includes = list({include.key: include for include in includes}.values())
    if not includes:
        return Unit([], Table.empty(), _NO_ORIGIN)
    key = _key(includes)
    entry = cache.load("headers", key)
    if entry is None or _compiler_has_moved(entry[1]["compiler"]):
        from rune.ffi.header.reader import read

        entry, files = read(includes)
        cache.store("headers", key, entry, files)
    unit = Unit(includes, Table(*entry[0]), entry[1])
    if any(include.options.link for include in includes):
        _ = unit.libraries  # A library that was asked for by name and is not there is an error at once.
    return unit


def _key(includes: Sequence[Include]) -> object:
    return [include.key for include in includes], [os.environ.get(name) for name in ENVIRONMENT]


def _compiler_has_moved(compiler: tuple[str, str]) -> bool:
    """Whether PATH now leads to another compiler than the one that read the headers."""
    command, path = compiler
    places = (os.path.join(folder, command) for folder in os.environ.get("PATH", "").split(os.pathsep))
    return next((place for place in places if os.access(place, os.X_OK)), path) != path


class Unit:
    """The declarations of some headers. Types from different Units can be mixed: see `model.same_type`."""

    def __init__(self, includes: Sequence[Include], table: Table, origin: dict[str, Any]) -> None:
        self.includes = tuple(includes)
        self.key = _key(includes)
        self.table = table
        #: How the headers were compiled, and which files are their own; see `reader.read`.
        self.origin = origin
        self._parsed: dict[str, CType] = {}
        self._libraries: Libraries | None = None
        self._shims: Shims | None = None
        self._without_last: Unit | None = None

    def keys(self) -> KeysView[str]:
        """Every name that C code could use after the headers, and the tags."""
        return self.table.entries.keys()

    def __contains__(self, name: object) -> bool:
        return name in self.table.entries

    def lookup(self, name: str) -> Declaration | None:
        """What the name stands for, or None if it is no key. This never fails, compiles, or opens a library."""
        return self.table.declaration(name)

    def usable(self, declaration: Declaration) -> Declaration:
        """The declaration itself or, for a function that no library has, the macro of the same name."""
        if not isinstance(declaration, Function) or not declaration.macro or declaration.inline:
            return declaration
        if self.libraries.failures or self.libraries.find(declaration.symbol) is not None:
            return declaration
        macro = Macro()
        macro.__dict__.update(declaration.macro, name=declaration.name, file=declaration.file, line=declaration.line)
        return macro

    def parse_type(self, text: str) -> CType:
        """The type that C text such as "struct stat *", "unsigned long[4]" or "int (*)(void *)" names.

        `bool`, `wchar_t`, `size_t`, `ssize_t` and the types of stdint.h are known even if no header declares them.
        """
        if text not in self._parsed:
            from rune.ffi.header.type_text import parse_type

            self._parsed[text] = parse_type(text, self.table)
        return self._parsed[text]

    def address(self, declaration: Function | Variable) -> int:
        """Where a function or variable is: in a library, or compiled from the header if that defines it.

        The error for a missing symbol lists what was tried and suggests -l.
        """
        address = None if declaration.static else self.libraries.find(declaration.symbol)
        if address is not None:
            return address
        if declaration.static or (isinstance(declaration, Function) and declaration.inline):
            return self.shims.defined_address(declaration)
        return self.shims.archived_address(declaration)

    def caller(self, type: Signature, extra: Sequence[CType] = ()) -> Shim:
        """A shim that calls any function of a type that is not `direct`; `extra` are the types given for its `...`.

        The shim's `type` has the function pointer as parameter 0, then `type.parameters`, then `extra`.
        """
        return self.shims.caller(type, extra)

    def receiver(self, type: Signature) -> Shim:
        """How to write a callback of a type that is not `direct`: make it with this `signature`, for `trampoline`.

        Only the description counts: nothing is compiled, and the `address` is 0.
        """
        from rune.ffi.linking.shims import describe

        return describe(0, type)

    def trampoline(self, type: Signature, receiver: int) -> int:
        """A new C function of `type`, never freed, that calls the callback at the address `receiver`."""
        return self.shims.trampoline(type, receiver)

    def macro(
        self, macro: Macro, arguments: Sequence[CType], forms: Sequence[Any] = (), filled: CType | None = None
    ) -> Shim:
        """A shim that expands the macro with arguments of these types; its `type.result` is the compiler's.

        A statement gives void. An array argument becomes a pointer in the shim's `type`. A struct or union is always
        `indirect`, and the macro works on that very memory: as the struct itself or, if that does not compile, as its
        address. The error for arguments that do not fit has the compiler's reason. `forms` has a `Form` for each.
        A macro that `is_initialiser` gives a value of the type `filled`.
        """
        return self.shims.macro(macro, arguments, forms or [None] * len(arguments), filled)

    def usage(self, macro: Macro, count: int) -> Usage:
        """What the macro does with that many arguments, which decides the types and forms to give them."""
        return self.shims.usage(macro, count)

    def reader(self, expression: Expression) -> Shim:
        """A shim without parameters that evaluates the macro. An array comes as a pointer to its first item.

        String literals have the type `const char *`.
        """
        return self.shims.reader(expression)

    def initialiser(self, initialiser: Initialiser, type: CType) -> Shim:
        """A shim whose `signature` is `void (type *)`, which fills that memory as `type x = MACRO;` would."""
        return self.shims.initialiser(initialiser, type)

    @property
    def without_last(self) -> Unit:
        """The Unit of all its headers but the last."""
        self._without_last = self._without_last or load(self.includes[:-1])
        return self._without_last

    @property
    def libraries(self) -> Libraries:
        if self._libraries is None:
            from rune.ffi.linking.libraries import Libraries

            self._libraries = Libraries(self)
        return self._libraries

    @property
    def shims(self) -> Shims:
        if self._shims is None:
            from rune.ffi.linking.shims import Shims

            self._shims = Shims(self)
        return self._shims
