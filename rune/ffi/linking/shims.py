"""Compiled code for what libffi cannot do alone. `Unit` documents each kind; this finds them in the cache."""

from __future__ import annotations

from rune import cache
from rune.errors import RuneError, counted
from rune.ffi.backend import call_with_addresses
from rune.ffi.header.declarations import Function, Shim, Usage, Variable
from rune.ffi.header.model import VOID, CType, Pointer, Record, Signature, decayed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from rune.ffi.header.declarations import Declaration, Expression, Initialiser, Macro
    from rune.ffi.header.unit import Unit

# The functions that a shim's library exports: the shim itself, and the one that tells it where shared statics are.
ENTRY, LINKER = "rune_shim", "rune_link"


def describe(address: int, type: Signature) -> Shim:
    indirect = tuple(at for at, parameter in enumerate(type.parameters) if _goes_by_pointer(parameter))
    parameters = [Pointer(parameter) if _goes_by_pointer(parameter) else parameter for parameter in type.parameters]
    if _goes_by_pointer(type.result):
        return Shim(
            address, type, Signature(VOID, [*parameters, Pointer(type.result.but(const=False))]), indirect, True
        )
    return Shim(address, type, Signature(type.result, parameters), indirect, False)


def _goes_by_pointer(type: CType) -> bool:
    return isinstance(type, Record) or not type.passable


def _key_of(part: object) -> object:
    if isinstance(part, dict):
        return list(part.items())
    if isinstance(part, (list, tuple)):
        return [_key_of(item) for item in part]
    return (part.identity, str(part)) if isinstance(part, CType) else getattr(part, "name", part)


class Shims:
    def __init__(self, unit: Unit) -> None:
        self._unit = unit
        self._definitions: dict[str, tuple[int, int, str]] = {}
        self._trampoline_sources: dict[str, tuple[int, int]] = {}

    def _load(self, kind: str, user: str, *request: object) -> tuple[int, dict[str, Any]]:
        """The address of the shim that the function `kind` of `shim_builder` makes for the request, and its record."""
        unit = self._unit
        key = unit.key, unit.origin["fingerprint"], unit.libraries.paths, kind, _key_of(request)
        built = cache.load("shims", key)
        if built is None:
            from rune.ffi.linking import shim_builder

            built = getattr(shim_builder, kind)(unit, *request)
            cache.store("shims", key, built, [built["path"]])
        library = unit.libraries.open_shim(built["path"], built["needs"], user)
        for index, static in enumerate(self._linkable(built["links"])):
            call_with_addresses(library.address(LINKER) or 0, index, unit.address(static))
        address = library.address(ENTRY)
        if address is None:
            raise RuneError(f"the compiler left out the code for '{user}'")
        return address, built

    def _linkable(self, names: Sequence[str]) -> list[Function | Variable]:
        declarations = map(self._unit.lookup, names)
        return [declaration for declaration in declarations if isinstance(declaration, (Function, Variable))]

    def defined_address(self, declaration: Function | Variable) -> int:
        function, index, _ = self._definition(declaration)
        return call_with_addresses(function, index)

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
                function, built = self._load("addresses", declaration.name, new, paths)
                self._definitions.update((each.c_name, (function, at, built["path"])) for at, each in enumerate(new))
        return self._definitions[name]

    def _group_of(self, name: str) -> list[str]:
        return next((group for group in self._unit.origin["stateful"] if name in group), [])

    def _earlier_definition(self, name: str) -> tuple[int, int, str] | None:
        earlier = self._unit.without_last.shims
        return earlier._definition(earlier._linkable([name])[0]) if earlier._group_of(name) else None

    def archived_address(self, declaration: Function | Variable) -> int:
        """The linker can still find some symbols that no shared library has, such as `atexit`."""
        try:
            return self.defined_address(declaration)
        except RuneError:
            raise self._unit.libraries.missing(declaration.symbol, declaration.name) from None

    def caller(self, type: Signature, extra: Sequence[CType]) -> Shim:
        call = Signature(type.result, [Pointer(type), *type.parameters, *extra])
        return describe(self._load("caller", str(type), call, type)[0], call)

    def trampoline(self, type: Signature, receiver: int) -> int:
        if type.variadic:
            raise RuneError(f"a callback cannot have the type '{type}', since it could not read the '...'")
        serial, source = self._trampoline_sources.get(type.identity, (-1, 0))
        while not (address := source and call_with_addresses(source, receiver)):
            serial += 1
            source, _ = self._load("trampolines", str(type), type, serial)
            self._trampoline_sources[type.identity] = serial, source
        return address

    def macro(self, macro: Macro, arguments: Sequence[CType], forms: Sequence[Any], filled: CType | None) -> Shim:
        count = len(macro.parameters)
        if len(arguments) < count or (len(arguments) > count and not macro.variadic):
            wanted = f"{'at least ' * macro.variadic}{counted(count, 'argument')}"
            raise RuneError(f"{macro.name}({', '.join(macro.parameters)}) takes {wanted}, not {len(arguments)}")
        parameters = [decayed(type) for type in arguments]
        addressed = self.usage(macro, len(arguments)).addressed
        return self._evaluating("macro", macro, parameters, parameters, forms, addressed, filled)

    def reader(self, expression: Expression) -> Shim:
        return self._evaluating("reader", expression, [])

    def _evaluating(self, kind: str, macro: Declaration, parameters: list[CType], *request: object) -> Shim:
        address, built = self._load(kind, macro.name, macro, *request)
        return describe(address, Signature(decayed(self._unit.parse_type(built["result"])), parameters))

    def initialiser(self, initialiser: Initialiser, type: CType) -> Shim:
        if type.size is None:
            raise RuneError(f"'{initialiser.name}' cannot fill '{type}', whose size is not known")
        signature = Signature(VOID, [Pointer(type)])
        return describe(self._load("initialiser", initialiser.name, initialiser, type)[0], signature)

    def usage(self, macro: Macro, count: int) -> Usage:
        unit = self._unit
        key = unit.origin["fingerprint"], "usage", macro.name, count
        findings = cache.load("shims", key)
        if findings is None:
            from rune.ffi.linking import probe
            from rune.ffi.linking.usage import Expansion

            findings = Expansion(unit, probe.expansions(unit, [(macro, count)])[0], count).findings
            cache.store("shims", key, findings)
        return Usage(unit.table.type, *findings)
