"""Function-like macros: each list of argument types gets a shim of its own."""

from __future__ import annotations

from rune._native import Object, keys_of, sorts_of
from rune.base.bounded import remember
from rune.errors import RuneError
from rune.ffi.calls.caller import Plan
from rune.ffi.calls.functions import as_function, line_up, with_raw, wrong_count
from rune.ffi.calls.macro_arguments import Arguments, check_limit
from rune.ffi.calls.moved_pointers import may_link
from rune.ffi.header.model import Record
from rune.ffi.marshal.aggregates import initialiser_value
from rune.ffi.marshal.c_kind import Misfit
from rune.ffi.marshal.registry import kind_for
from rune.ffi.shims.macro_shims import macro_shim, usage_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from rune._native import Box, Caller, Function
    from rune.ffi.header.declarations import Macro
    from rune.ffi.header.model import CType
    from rune.ffi.marshal.c_kind import CKind
    from rune.ffi.marshal.numbers import IntegerKind
    from rune.ffi.shims.linker import Linker
    from rune.ffi.shims.usage import ArgumentForm, Usage
    from rune.runtime.values import Value

    # The kinds of the arguments, their forms, and the type to fill if the macro is an initialiser.
    Shape = tuple[tuple[CKind, ...], tuple[ArgumentForm, ...], CType | None]


def macro_value(macro: Macro, linker: Linker) -> Function:
    function, raw = (
        as_function(macro.name, macro.parameters, _MacroCalls(macro, linker, as_text).call, None)
        for as_text in (True, False)
    )
    return with_raw(function, raw)


class _MacroCalls:
    def __init__(self, macro: Macro, linker: Linker, as_text: bool) -> None:
        self._macro, self._linker, self._as_text = macro, linker, as_text
        self._names = [name.lstrip("_") or name for name in macro.parameters]
        self._callers: dict[Shape, Caller] = {}
        self._refusals: dict[Shape, str] = {}
        self._usages: dict[int, Usage] = {}
        self._by_sorts: dict[object, Callable[..., Value]] = {}
        self._format_indexes: dict[int, list[int]] = {}

    def call(self, *given: Value) -> Value:
        key: object = sorts_of(given)
        if self._format_indexes:
            key = self._with_formats(key, given)
        if key in self._by_sorts:
            return self._by_sorts[key](*given)
        values = self._lined_up(given)
        arguments = Arguments(self._macro, self._usage(len(values)), values, self._subject)
        if self._macro.is_initialiser:
            return self._initialiser(arguments, values)
        caller = self._caller(arguments, None)
        key = self._with_formats(sorts_of(given), given)
        if key is not None and values is given and arguments.follow_sorts:
            remember(self._by_sorts, key, self._limited(caller, arguments.limits) if arguments.limits else caller)
        return caller(*values)

    def _limited(self, caller: Caller, limits: list[tuple[int, IntegerKind]]) -> Callable[..., Value]:
        def call(*values: Value) -> Value:
            for index, receiver in limits:
                try:
                    check_limit(receiver, values[index])
                except Misfit as misfit:
                    raise misfit.at(self._subject(index)) from None
            return caller(*values)

        return call

    def _with_formats(self, sorts: object, given: Sequence[Value]) -> object:
        """What decides how the values are passed; None if they have to be looked at each time."""
        formats = [given[index] for index in self._format_indexes.get(len(given), ())]
        if sorts is None or not all(isinstance(format, str) for format in formats):
            return None
        return (sorts, *formats) if formats else sorts

    def _lined_up(self, values: Sequence[Value]) -> Sequence[Value]:
        fixed, macro = len(self._names), self._macro
        if len(values) == 1 and not self._takes_whole(values[0]):
            lined_up = line_up(f"'{macro.name}'", self._names, macro.variadic, values[0])
            values = values if len(lined_up) == 1 and lined_up[0] is values[0] else lined_up
        if len(values) < fixed or (len(values) > fixed and not macro.variadic):
            raise wrong_count(macro.name, self._names, macro.variadic, len(values))
        return values

    def _takes_whole(self, value: Value) -> bool:
        is_one = len(self._names) == 1 and not self._macro.variadic
        return is_one and not (type(value) is Object and keys_of(value) == self._names)

    def _subject(self, index: int) -> str:
        name = f"parameter '{self._names[index]}'" if index < len(self._names) else f"argument {index + 1}"
        return f"{self._macro.name}: {name}"

    def _usage(self, count: int) -> Usage:
        if count not in self._usages:
            usage = self._usages[count] = usage_of(self._linker, self._macro, count)
            if indexes := [piece for _, pieces, _ in usage.formats for piece in pieces if isinstance(piece, int)]:
                self._format_indexes[count] = indexes
        return self._usages[count]

    def _initialiser(self, arguments: Arguments, values: Sequence[Value]) -> Box:
        """Braces have no type, so the macro is expanded once it is known what they fill."""

        def fill(type: CType, address: int, holder: Box | None) -> None:
            if not isinstance(type, Record):
                raise RuneError(f"'{self._macro.name}' can fill only a struct or a union, not '{type}'")
            kind_for(type).fill(address, self._caller(arguments, type)(*values), holder)

        return initialiser_value(self._macro.name, fill)

    def _caller(self, arguments: Arguments, filled: CType | None) -> Caller:
        forms = tuple(arguments.forms)
        try:
            return self._caller_for((tuple(arguments.kinds), forms, filled))
        except RuneError:
            for kinds in arguments.other_kinds():
                try:
                    return self._caller_for((kinds, forms, filled))
                except RuneError:
                    continue
            raise

    def _caller_for(self, shape: Shape) -> Caller:
        if shape in self._refusals:
            raise RuneError(self._refusals[shape])
        if shape not in self._callers:
            kinds, forms, filled = shape
            try:
                shim = macro_shim(self._linker, self._macro, [kind.type for kind in kinds], forms, filled)
            except RuneError as error:
                self._refusals[shape] = error.message
                raise
            links = may_link(kinds, self._usage(len(kinds)))
            plan = Plan(shim, kinds, kind_for(shim.type.result), self._as_text, links=links)
            self._callers[shape] = plan.caller(lambda index: f"{self._subject(index)} ({kinds[index].type})")
        return self._callers[shape]
