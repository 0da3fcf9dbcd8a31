"""Makes a Unit's declarations callable: with addresses from its libraries, and with shims for the rest.

    linker = Linker.of(unit)
    linker.address(unit.lookup("crc32"))      # an int

Shims are cached on disk but not in memory, so keep those that you use often.
"""

from __future__ import annotations

from rune.base import cache
from rune.errors import RuneError
from rune.ffi.header.declarations import Function, Variable
from rune.ffi.header.model import CType, Pointer, Signature
from rune.ffi.header.unit import load
from rune.ffi.shims.signatures import ENTRY, LINKER, Shim, describe
from rune.ffi.toolchain import environment
from rune.ffi.toolchain.backend import LOADER, call_with_addresses

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence

    from rune.ffi.header.declarations import Declaration
    from rune.ffi.header.unit import Include, Unit
    from rune.ffi.libraries.symbols import Libraries
    from rune.ffi.shims.builder import Built

# gcc would compile all of a single-header library into each shim, only for the linker to drop it.
ONLY_WHAT_IS_USED = ("-fwhole-program",)
# As in a C program, libraries can then use what the headers define.
AS_AN_OBJECT_FILE = ("-fvisibility=default", "-fno-semantic-interposition")

#: The newest Linker for each request.
_linkers: dict[str, Linker] = {}


def _is_for_another_processor(built: Mapping[str, object]) -> bool:
    return "processor" in built and built["processor"] != environment.processor()


def _key_of(part: object) -> object:
    if isinstance(part, dict):
        return list(part.items())
    if isinstance(part, (list, tuple)):
        return [_key_of(item) for item in part]
    return (part.identity, str(part)) if isinstance(part, CType) else getattr(part, "name", part)


class Linker:
    def __init__(self, unit: Unit, header: int | None = None) -> None:
        self.unit, self._header = unit, header
        self._libraries: Libraries | None = None
        self._without_last: Linker | None = None
        self._for_headers: dict[int, Linker] = {}
        self._definitions: dict[str, tuple[int, int, str]] = {}
        self._trampoline_sources: dict[str, tuple[int, int]] = {}
        self._implementation = set(unit.origin.implementation)
        self._implementation.update(*(group for group in unit.origin.stateful if self._implementation & {*group}))
        # A library that was asked for by name and is not there is an error at once; and a script may change its folder.
        if any(include.options.link or environment.finds_libraries_from_here() for include in unit.includes):
            _ = self.libraries

    @staticmethod
    def of(unit: Unit) -> Linker:
        """The same one again, for as long as the unit's libraries stay as they are."""
        name = repr(unit.key)
        known = _linkers.get(name)
        if known is None or known.unit is not unit or (known._libraries and not known._libraries.is_current()):
            known = _linkers[name] = Linker(unit)
        return known

    def for_header(self, include: Include) -> Linker:
        """For that header's object. It is another one only if an earlier header's library has the same names."""
        index = [each.key for each in self.unit.includes].index(include.key)
        if index not in self._for_headers:
            has_rivals = self.unit.origin.redeclared[index] and self.libraries.plan["preferred"][index]
            self._for_headers[index] = Linker(self.unit, index) if has_rivals else self
        return self._for_headers[index]

    @property
    def libraries(self) -> Libraries:
        if self._libraries is None:
            from rune.ffi.libraries.symbols import Libraries

            self._libraries = Libraries(self.unit, self._compiled_definitions, self._header)
        return self._libraries

    def symbol_of(self, declaration: Function | Variable) -> tuple[str, str | None]:
        """Its name in its library, and the version that a `.symver` asks for."""
        return self.unit.origin.versions.get(declaration.symbol, (declaration.symbol, None))

    def is_compiled(self, declaration: Function | Variable) -> bool:
        """Whether it is the header's own. A function that is only for inlining is the library's, if that has it."""
        if declaration.static:
            return True
        if declaration.symbol in self.unit.origin.exports:  # Unless a C file that includes the header has it already.
            return declaration.symbol not in self.libraries.plan["claimed"]
        return getattr(declaration, "inline", False) and self.libraries.find(declaration.symbol) is None

    def usable(self, declaration: Declaration) -> Declaration:
        """The declaration itself or, for a function that no library has, the macro of the same name."""
        if not isinstance(declaration, Function) or not declaration.macro or declaration.inline:
            return declaration
        if self.libraries.failures or self.libraries.find(declaration.symbol) is not None:
            return declaration
        return declaration.as_macro()

    def address(self, declaration: Function | Variable) -> int:
        """Where a function or variable is: in a library, or compiled from the header if that defines it.

        The error for a missing symbol lists what was tried and suggests -l.
        """
        is_compiled = self.is_compiled(declaration)
        if not is_compiled and (address := self.libraries.find(declaration.symbol)):
            return address
        try:
            # The C linker finds some symbols that no shared library has, such as `atexit`.
            function, index, _ = self._definition(declaration)
        except RuneError:
            if is_compiled:
                raise
            if self.libraries.search_on(declaration.symbol):
                return self.address(declaration)
            raise self.libraries.missing(declaration.symbol, declaration.name) from None
        if not (address := call_with_addresses(function, index)):  # It is declared weak.
            raise self.libraries.missing(declaration.symbol, declaration.name)
        return address

    def load_shim(self, kind: str, user: str, *request: object) -> tuple[int, Built]:
        """The address of the shim that the function `kind` of `builder` makes for the request, and its record."""
        return self._load(self._built(kind, user, request), user)

    def _built(self, kind: str, user: str, request: Sequence[object], is_implementation: bool = False) -> Built:
        unit = self.unit
        flags = [*(AS_AN_OBJECT_FILE if is_implementation else ONLY_WHAT_IS_USED if unit.origin.exports else ())]
        # A shim's needs are bound when it is loaded. Only a `.symver` must meet its library before.
        if unit.origin.versions and (self._libraries or not is_implementation):
            flags += self.libraries.paths
        key = unit.key, unit.origin.fingerprint, environment.for_headers(), flags, kind, _key_of(request)
        built: Built | None = cache.load("shims", key)
        if built is None or _is_for_another_processor(built):
            from rune.ffi.shims import builder

            try:
                built = getattr(builder, kind)(unit, flags, *request)
            finally:
                unit.require_unchanged()
            cache.store("shims", key, built, [built["path"]])
        return built

    def _load(self, built: Built, user: str) -> tuple[int, Built]:
        library, built["path"] = self.libraries.open_shim(built["path"], built["needs"], user)
        for index, static in enumerate(self._linkable(built["links"])):
            call_with_addresses(LOADER.address(library, LINKER) or 0, index, self.address(static))
        address = LOADER.address(library, ENTRY)
        if address is None:
            raise RuneError(f"the compiler left out the code for '{user}'")
        return address, built

    def _linkable(self, names: Sequence[str]) -> list[Function | Variable]:
        declarations = map(self.unit.lookup, names)
        return [declaration for declaration in declarations if isinstance(declaration, (Function, Variable))]

    def _definition(self, declaration: Function | Variable) -> tuple[int, int, str]:
        """The function that gives its address, the index to ask that for, and their library.

        Statics that share state are compiled together, since each library has its own copy of what it uses. So is the
        implementation of a single-header library, which then takes one compilation in all.
        """
        name = declaration.c_name
        if name not in self._definitions:
            try:
                new, built = self._compiled_group(declaration)
                if built is not None:
                    function, built = self._load(built, declaration.name)
                    self._definitions.update(
                        (each.c_name, (function, at, built["path"])) for at, each in enumerate(new)
                    )
            except RuneError:
                if name not in self._implementation:
                    raise
                self._implementation = set()  # The part that is to blame may be one that is never called.
                return self._definition(declaration)
        return self._definitions[name]

    def _compiled_group(self, declaration: Function | Variable) -> tuple[list[Function | Variable], Built | None]:
        """What the headers before the last define is left to the unit of those, which may be using it already."""
        name = declaration.c_name
        group = self._linkable(self._group_of(name))
        earlier = {each.c_name: found for each in group if (found := self._earlier_definition(each.c_name))}
        self._definitions.update(earlier)
        if name in earlier:
            return [], None
        new = [each for each in group if each.c_name not in earlier] or [declaration]
        paths = {other: path for other, (_, _, path) in earlier.items() if other in self.unit.origin.definitions}
        return new, self._built("addresses", declaration.name, (new, paths), name in self._implementation)

    def _compiled_definitions(self, symbols: list[str]) -> list[str]:
        """The shims that export these, not all of them loaded: they may need the libraries that need them."""
        paths = []
        for declaration in self._linkable([self.unit.origin.exports[symbol] for symbol in symbols]):
            _, built = self._compiled_group(declaration)
            paths.append(built["path"] if built else self._definitions[declaration.c_name][2])
        return list(dict.fromkeys(paths))

    def _group_of(self, name: str) -> list[str]:
        if name in self._implementation:
            return sorted(self._implementation)
        return next((group for group in self.unit.origin.stateful if name in group), [])

    def _earlier_definition(self, name: str) -> tuple[int, int, str] | None:
        earlier = self._without_last = self._without_last or Linker.of(load(self.unit.includes[:-1]))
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
