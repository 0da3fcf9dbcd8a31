"""The shims that expand a header's macros."""

from __future__ import annotations

from rune.base import cache
from rune.errors import RuneError, counted
from rune.ffi.header.model import VOID, CType, Pointer, Signature, decayed
from rune.ffi.shims.signatures import Shim, describe
from rune.ffi.shims.usage import Form, Usage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from rune.ffi.header.declarations import Declaration, Expression, Initialiser, Macro
    from rune.ffi.shims.linker import Linker
    from rune.ffi.shims.usage import ArgumentForm


def macro_shim(
    linker: Linker,
    macro: Macro,
    arguments: Sequence[CType],
    forms: Sequence[ArgumentForm] = (),
    filled: CType | None = None,
) -> Shim:
    """A shim that expands the macro with arguments of these types; its `type.result` is the compiler's.

    A statement gives void. An array argument becomes a pointer in the shim's `type`. A struct or union is always
    `indirect`, and the macro works on that very memory: as the struct itself or, if that does not compile, as its
    address. The error for arguments that do not fit has the compiler's reason. `forms` has a `Form` for each.
    A macro that `is_initialiser` gives a value of the type `filled`.
    """
    forms = forms or [Form.VALUE] * len(arguments)
    count = len(macro.parameters)
    if len(arguments) < count or (len(arguments) > count and not macro.variadic):
        wanted = f"{'at least ' * macro.variadic}{counted(count, 'argument')}"
        raise RuneError(f"{macro.name}({', '.join(macro.parameters)}) takes {wanted}, not {len(arguments)}")
    parameters = [decayed(type) for type in arguments]
    addressed = usage_of(linker, macro, len(arguments)).addressed
    return _evaluating(linker, "macro", macro, parameters, parameters, forms, addressed, filled)


def reader_shim(linker: Linker, expression: Expression) -> Shim:
    """A shim without parameters that evaluates the macro. An array, a string literal too, comes as a pointer."""
    return _evaluating(linker, "reader", expression, [])


def _evaluating(linker: Linker, kind: str, macro: Declaration, parameters: list[CType], *request: object) -> Shim:
    address, built = linker.load_shim(kind, macro.name, macro, *request)
    return describe(address, Signature(decayed(linker.unit.parse_type(built["result"])), parameters))


def initialiser_shim(linker: Linker, initialiser: Initialiser, type: CType) -> Shim:
    """A shim whose `signature` is `void (type *)`, which fills that memory as `type x = MACRO;` would."""
    if type.size is None:
        raise RuneError(f"'{initialiser.name}' cannot fill '{type}', whose size is not known")
    signature = Signature(VOID, [Pointer(type)])
    return describe(linker.load_shim("initialiser", initialiser.name, initialiser, type)[0], signature)


def usage_of(linker: Linker, macro: Macro, count: int) -> Usage:
    """What the macro does with that many arguments, which decides the types and forms to give them."""
    unit = linker.unit
    key = unit.origin.fingerprint, "usage", macro.name, count
    findings = cache.load("shims", key)
    if findings is None:
        from rune.ffi.shims import probe
        from rune.ffi.shims.expansion import Expansion

        findings = Expansion(unit, probe.expansions(unit, [(macro, count)])[0], count).findings
        cache.store("shims", key, findings)
    return Usage(unit.table.type, *findings)
