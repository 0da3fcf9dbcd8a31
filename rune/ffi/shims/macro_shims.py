"""The shims that expand a header's macros. What the compiler has said of a macro is cached, refusals included."""

from __future__ import annotations

from rune.base import cache
from rune.errors import RuneError, counted
from rune.ffi.header.model import VOID, CType, Pointer, Signature, Void, decayed
from rune.ffi.shims.signatures import Shim, describe
from rune.ffi.shims.usage import Form, Refusal, Usage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any, TypeVar

    from rune.ffi.header.declarations import Declaration, Expression, Initialiser, Macro
    from rune.ffi.shims.linker import Linker
    from rune.ffi.shims.macro_checks import Reading
    from rune.ffi.shims.usage import ArgumentForm

    Found = TypeVar("Found")


def macro_shim(
    linker: Linker,
    macro: Macro,
    arguments: Sequence[CType],
    forms: Sequence[ArgumentForm] = (),
    filled: CType | None = None,
    piece: int | None = None,
) -> Shim:
    """A shim that expands the macro with arguments of these types; its `type.result` is the compiler's.

    A statement gives void. An array argument becomes a pointer in the shim's `type`. A struct or union is always
    `indirect`, and the macro works on that very memory: as the struct itself or, if that does not compile, as its
    address. The error for arguments that do not fit has the compiler's reason. `forms` has a `Form` for each.
    An initialiser gives a value of the type `filled`, and a macro for several arguments the one at index `piece`.
    """
    parameters = [decayed(type) for type in arguments]
    return _evaluating(linker, macro, parameters, macro_reading(linker, macro, parameters, forms, filled, piece))


def macro_reading(
    linker: Linker,
    macro: Macro,
    parameters: Sequence[CType],
    forms: Sequence[ArgumentForm] = (),
    filled: CType | None = None,
    piece: int | None = None,
) -> Reading:
    """What `macro_shim` compiles."""
    forms = list(forms) or [Form.VALUE] * len(parameters)
    fixed, count = len(macro.parameters), len(forms) - (Form.BODY in forms)
    if count < fixed or (count > fixed and not macro.variadic):
        wanted = f"{'at least ' * macro.variadic}{counted(fixed, 'argument')}"
        raise RuneError(f"{macro.name}({', '.join(macro.parameters)}) takes {wanted}, not {count}")

    def find() -> Reading:
        from rune.ffi.shims.macro_checks import reading_of_call

        return reading_of_call(linker.unit, macro, _usage_in(linker, macro, forms), parameters, forms, filled, piece)

    return _remembered(linker, macro, ("reading", _keys([*parameters, filled]), forms, piece), find)


def reader_shim(linker: Linker, expression: Expression, piece: int | None = None) -> Shim:
    """A shim without parameters that evaluates the macro. An array, a string literal too, comes as a pointer."""

    def find() -> Reading:
        from rune.ffi.shims.macro_checks import reading_of_name

        return reading_of_name(linker.unit, expression, piece)

    return _evaluating(linker, expression, [], _remembered(linker, expression, ("reading", piece), find))


def piecewise(count: int, shim_of: Callable[[int | None], Shim]) -> list[Shim]:
    """One for each of the arguments that a macro stands for. With a `void` among them, they are one expression."""
    shims = [shim_of(piece) for piece in range(count)] if count > 1 else []
    return shims if shims and not any(isinstance(shim.type.result, Void) for shim in shims) else [shim_of(None)]


def _evaluating(linker: Linker, macro: Declaration, parameters: list[CType], reading: Reading) -> Shim:
    text, result, is_place = reading
    call = Signature(decayed(linker.unit.parse_type(result)), parameters)

    def load() -> int:
        return linker.load_shim("evaluation", macro.name, macro, call, text)[0]

    shim = describe(_remembered(linker, macro, ("shim", text, _keys(parameters)), load, keeps=False), call)
    shim.text, shim.gives_place = text, is_place
    return shim


def initialiser_shim(linker: Linker, initialiser: Initialiser, type: CType) -> Shim:
    """A shim whose `signature` is `void (type *)`, which fills that memory as `type x = MACRO;` would."""
    if type.size is None:
        raise RuneError(f"'{initialiser.name}' cannot fill '{type}', whose size is not known")
    signature = Signature(VOID, [Pointer(type)])
    return describe(linker.load_shim("initialiser", initialiser.name, initialiser, type)[0], signature)


def usage_of(linker: Linker, macro: Macro, count: int, words: Mapping[int, str] | None = None) -> Usage:
    """What the macro does with that many arguments, which decides the types and forms to give them.

    `words` has the C text of those that are no values, by their indexes.
    """
    unit, given = linker.unit, [(words or {}).get(index) for index in range(count)]

    def find() -> tuple[Any, ...]:
        from rune.ffi.shims import probe
        from rune.ffi.shims.expansion import Expansion

        return Expansion(unit, probe.expanded(unit, [probe.call_of(macro, given)])[0], count).findings

    return Usage(unit.table.type, *_remembered(linker, macro, ("usage", given), find))


def _usage_in(linker: Linker, macro: Macro, forms: Sequence[ArgumentForm]) -> Usage:
    words = {at: str(form[1]) for at, form in enumerate(forms) if form and form[0] == Form.WORD}
    return usage_of(linker, macro, len(forms) - (Form.BODY in forms), words)


def inferred_types(
    linker: Linker,
    macro: Macro,
    arguments: Sequence[CType],
    forms: Sequence[ArgumentForm],
    filled: CType | None,
    unknown: Mapping[int, bool],
) -> dict[int, CType]:
    """The types that the macro gives its `unknown` arguments, for each of which that tells whether it is a function."""

    def find() -> dict[int, str]:
        from rune.ffi.shims.inference import Inference

        return Inference(linker.unit, macro, _usage_in(linker, macro, forms), arguments, forms, filled, unknown).types()

    key = "types", _keys([*arguments, filled]), list(forms), list(unknown.items())
    return {at: decayed(linker.unit.parse_type(text)) for at, text in _remembered(linker, macro, key, find).items()}


def expansion_of(linker: Linker, macro: Declaration) -> str:
    def find() -> str:
        from rune.ffi.shims import probe

        return "".join(probe.expanded(linker.unit, [macro.name])[0])

    return _remembered(linker, macro, ("expansion",), find)


def _keys(types: Sequence[CType | None]) -> list[object]:
    return [type and (type.identity, str(type)) for type in types]


def _remembered(
    linker: Linker, macro: Declaration, request: tuple[object, ...], find: Callable[[], Found], keeps: bool = True
) -> Found:
    """Without `keeps`, only a refusal is cached. Its place is not, since C text can move within its script."""
    key = linker.unit.key, linker.unit.origin.fingerprint, macro.name, request
    entry: tuple[Found, list[str]] | None = cache.load("shims", key)
    if entry is not None and entry[1]:
        raise Refusal(macro.where.join(entry[1]))
    if entry is not None:
        return entry[0]
    try:
        found = _asked(linker, macro, find) if keeps else find()
    except Refusal as refusal:
        linker.unit.require_unchanged()
        cache.store("shims", key, (None, refusal.message.split(macro.where)))
        raise
    if keeps:
        cache.store("shims", key, (found, []))
    return found


def _asked(linker: Linker, macro: Declaration, find: Callable[[], Found]) -> Found:
    from rune.ffi.toolchain import progress

    with progress.shown_if_slow(f"rune: compiling the macro {macro.name} for the first time..."):
        found = find()
    linker.unit.require_unchanged()
    return found
