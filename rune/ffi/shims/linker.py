"""Makes a Unit's declarations callable: with addresses from its libraries, and with shims for the rest.

    linker = Linker(unit)
    linker.address(unit.lookup("crc32"))      # an int

Shims are cached on disk but not in memory, so keep those that you use often.
"""

from __future__ import annotations

from rune.base import cache
from rune.errors import RuneError
from rune.ffi.header.declarations import Function, Macro, Variable
from rune.ffi.header.model import CType, Pointer, Signature
from rune.ffi.header.unit import load
from rune.ffi.shims.signatures import ENTRY, LINKER, Shim, describe
from rune.ffi.toolchain.backend import call_with_addresses

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from rune.ffi.header.declarations import Declaration
    from rune.ffi.header.unit import Unit
    from rune.ffi.libraries.symbols import Libraries
    from rune.ffi.shims.builder import Built


def _key_of(part: object) -> object:
    if isinstance(part, dict):
        return list(part.items())
    if isinstance(part, (list, tuple)):
        return [_key_of(item) for item in part]
    return (part.identity, str(part)) if isinstance(part, CType) else getattr(part, "name", part)


class Linker:
    def __init__(self, unit: Unit) -> None:
        self.unit = unit
        self._libraries: Libraries | None = None
        self._without_last: Linker | None = None
        self._definitions: dict[str, tuple[int, int, str]] = {}
        self._trampoline_sources: dict[str, tuple[int, int]] = {}
        if any(include.options.link for include in unit.includes):
            _ = self.libraries  # A library that was asked for by name and is not there is an error at once.

    @property
    def libraries(self) -> Libraries:
        if self._libraries is None:
            from rune.ffi.libraries.symbols import Libraries

            self._libraries = Libraries(self.unit)
        return self._libraries

    def usable(self, declaration: Declaration) -> Declaration:
        """The declaration itself or, for a function that no library has, the macro of the same name."""
        if not isinstance(declaration, Function) or not declaration.macro or declaration.inline:
            return declaration
        if self.libraries.failures or self.libraries.find(declaration.symbol) is not None:
            return declaration
        macro = Macro()
        macro.__dict__.update(declaration.macro, name=declaration.name, file=declaration.file, line=declaration.line)
        return macro

    def address(self, declaration: Function | Variable) -> int:
        """Where a function or variable is: in a library, or compiled from the header if that defines it.

        The error for a missing symbol lists what was tried and suggests -l.
        """
        address = None if declaration.static else self.libraries.find(declaration.symbol)
        if address is not None:
            return address
        try:
            function, index, _ = self._definition(declaration)
        except RuneError:
            if declaration.static or (isinstance(declaration, Function) and declaration.inline):
                raise
            # The C linker finds some symbols that no shared library has, such as `atexit`, but not this one.
            raise self.libraries.missing(declaration.symbol, declaration.name) from None
        return call_with_addresses(function, index)

    def load_shim(self, kind: str, user: str, *request: object) -> tuple[int, Built]:
        """The address of the shim that the function `kind` of `builder` makes for the request, and its record."""
        unit = self.unit
        key = unit.key, unit.origin.fingerprint, self.libraries.paths, kind, _key_of(request)
        built = cache.load("shims", key)
        if built is None:
            from rune.ffi.shims import builder

            built = getattr(builder, kind)(unit, self.libraries.paths, *request)
            cache.store("shims", key, built, [built["path"]])
        library = self.libraries.open_shim(built["path"], built["needs"], user)
        for index, static in enumerate(self._linkable(built["links"])):
            call_with_addresses(library.address(LINKER) or 0, index, self.address(static))
        address = library.address(ENTRY)
        if address is None:
            raise RuneError(f"the compiler left out the code for '{user}'")
        return address, built

    def _linkable(self, names: Sequence[str]) -> list[Function | Variable]:
        declarations = map(self.unit.lookup, names)
        return [declaration for declaration in declarations if isinstance(declaration, (Function, Variable))]

    def _definition(self, declaration: Function | Variable) -> tuple[int, int, str]:
        """The function that gives its address, the index to ask that for, and their library.

        Statics that share state are compiled together, since each library has its own copy of what it uses. Those
        that the headers before the last define are left to the unit of those headers, which may be using them already.
        """
        name = declaration.c_name
        if name not in self._definitions:
            group = self._linkable(self._group_of(name))
            earlier = {each.c_name: found for each in group if (found := self._earlier_definition(each.c_name))}
            self._definitions.update(earlier)
            if name not in earlier:
                new = [each for each in group if each.c_name not in earlier] or [declaration]
                paths = {other: path for other, (_, _, path) in earlier.items()}
                function, built = self.load_shim("addresses", declaration.name, new, paths)
                self._definitions.update((each.c_name, (function, at, built["path"])) for at, each in enumerate(new))
        return self._definitions[name]

    def _group_of(self, name: str) -> list[str]:
        return next((group for group in self.unit.origin.stateful if name in group), [])

    def _earlier_definition(self, name: str) -> tuple[int, int, str] | None:
        earlier = self._without_last = self._without_last or Linker(load(self.unit.includes[:-1]))
        return earlier._definition(earlier._linkable([name])[0]) if earlier._group_of(name) else None

    def caller(self, type: Signature, extra: Sequence[CType] = ()) -> Shim:
        """A shim that calls any function of a type that is not `direct`; `extra` are the types given for its `...`.

        The shim's `type` has the function pointer as parameter 0, then `type.parameters`, then `extra`.
        """
        call = Signature(type.result, [Pointer(type), *type.parameters, *extra])
        return describe(self.load_shim("caller", str(type), call, type)[0], call)

    def trampoline(self, type: Signature, receiver: int) -> int:
        """A new C function of `type`, never freed, that calls `receiver` with the signature that `describe` gives."""
        if type.variadic:
            raise RuneError(f"a callback cannot have the type '{type}', since it could not read the '...'")
        serial, source = self._trampoline_sources.get(type.identity, (-1, 0))
        while not (address := source and call_with_addresses(source, receiver)):
            serial += 1
            source, _ = self.load_shim("trampolines", str(type), type, serial)
            self._trampoline_sources[type.identity] = serial, source
        return address
