"""Function-like macros: each list of argument types gets a shim of its own."""

from __future__ import annotations

from rune._native import List, Object, Out, keys_of, kind_of, sorts_of
from rune.errors import RuneError
from rune.ffi.header.model import Array, Float, Integer, Pointer
from rune.ffi.values.calls import as_function, line_up, with_raw, wrong_count
from rune.ffi.values.kinds import Misfit, decay_function, needs
from rune.ffi.values.numbers import marked_kind
from rune.ffi.values.places import PlaceKind
from rune.ffi.values.plans import Plan
from rune.ffi.values.registry import builtin_kind, kind_for

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from rune._native import Caller, Function
    from rune.ffi.header.declarations import Macro
    from rune.ffi.header.model import CType
    from rune.ffi.header.unit import Unit
    from rune.ffi.values.kinds import CKind
    from rune.runtime.values import Value

_INT, _LONG, _UNSIGNED_LONG, _DOUBLE = map(builtin_kind, ("int", "long", "unsigned long", "double"))
_TEXT = builtin_kind("char").with_const(True).pointer
_ANY_POINTER = builtin_kind("void").pointer


def macro_value(macro: Macro, unit: Unit) -> Function:
    function, raw = (
        as_function(macro.name, macro.parameters, _MacroCalls(macro, unit, as_text).call, None)
        for as_text in (True, False)
    )
    return with_raw(function, raw)


class _MacroCalls:
    def __init__(self, macro: Macro, unit: Unit, as_text: bool) -> None:
        self._macro, self._unit, self._as_text = macro, unit, as_text
        self._names = [name.lstrip("_") or name for name in macro.parameters]
        self._callers: dict[tuple[CKind, ...], Caller] = {}
        self._by_sorts: dict[object, Caller] = {}
        self._forwarded: list[CType | None] | None = None
        self._refusals: dict[tuple[CKind, ...], str] = {}

    def call(self, *values: Value) -> Value:
        sorts = sorts_of(values)
        if sorts in self._by_sorts:
            return self._by_sorts[sorts](*values)
        fixed, macro = len(self._names), self._macro
        if len(values) == 1 and not self._takes_whole(values[0]):
            values = tuple(line_up(f"'{macro.name}'", self._names, macro.variadic, values[0]))
        if len(values) < fixed or (len(values) > fixed and not macro.variadic):
            raise wrong_count(macro.name, self._names, macro.variadic, len(values))
        kinds: list[CKind] = []
        try:
            for value in values:
                kinds.append(self._kind_for(len(kinds), value))
        except Misfit as misfit:
            raise misfit.at(self._subject(len(kinds))) from None
        caller = self._callers.get(tuple(kinds)) or self._new_caller(tuple(kinds), values)
        if sorts is not None and len(sorts) == len(values):
            self._by_sorts[sorts] = caller
        return caller(*values)

    def _takes_whole(self, value: Value) -> bool:
        is_one = len(self._names) == 1 and not self._macro.variadic
        return is_one and not (type(value) is Object and keys_of(value) == self._names)

    def _subject(self, index: int) -> str:
        name = f"parameter '{self._names[index]}'" if index < len(self._names) else f"argument {index + 1}"
        return f"{self._macro.name}: {name}"

    def _given_to(self, index: int) -> Any:
        """The kind of the parameter of a function that the macro passes this argument to, if there is one."""
        if self._forwarded is None:
            self._forwarded = self._unit.forwarded_types(self._macro)
        type = self._forwarded[index] if index < len(self._forwarded) else None
        return type and kind_for(type)

    def _kind_for(self, index: int, value: Value) -> Any:
        if isinstance(value, int):
            fits_int = _INT.lowest <= value <= _INT.highest
            return marked_kind(value) or (_INT if fits_int else _LONG if value <= _LONG.highest else _UNSIGNED_LONG)
        if isinstance(value, float):
            return marked_kind(value) or _DOUBLE
        kind = kind_of(decay_function(value))
        if isinstance(kind, PlaceKind):
            return kind.target.pointer if isinstance(kind.type, Array) else kind
        forwarded = self._given_to(index)
        if isinstance(value, str | bytes):
            return self._kind_for_text(value, forwarded)
        if forwarded is not None and not isinstance(forwarded.type, Integer | Float):
            return forwarded
        if value is None:
            return _ANY_POINTER
        if type(value) is Out and value.value is not None and type(value.value) not in (List, Object):
            inner = self._kind_for(index, value.value)
            return inner if kind_of(value.value) and kind_of(value.value).name == "array" else inner.pointer
        if type(value) is Out:
            raise Misfit("cannot take '&', since the macro gives it no type; pass memory from C.new")
        raise needs("a value that has a C type", value, "make one with C.new or C.cast")

    def _kind_for_text(self, value: str | bytes, forwarded: Any) -> Any:
        if forwarded is not None and isinstance(forwarded.type, Pointer):
            return forwarded
        # A cast would let a character pass for a pointer, with no complaint from the compiler.
        may_be_cast = forwarded is None and "*)" in self._macro.text.replace(" ", "")
        return _INT if isinstance(value, str) and len(value) == 1 and not may_be_cast else _TEXT

    def _new_caller(self, kinds: tuple[CKind, ...], values: Sequence[Value]) -> Caller:
        try:
            plan = self._plan(kinds)
        except RuneError:
            # A one-character string was taken for its code, and the macro may have wanted a string.
            as_strings = tuple(
                _TEXT if isinstance(value, str) else kind for kind, value in zip(kinds, values, strict=True)
            )
            if as_strings == kinds:
                raise
            return self._callers.get(as_strings) or self._remember(as_strings, self._plan(as_strings))
        return self._remember(kinds, plan)

    def _plan(self, kinds: tuple[CKind, ...]) -> Plan:
        if kinds in self._refusals:
            raise RuneError(self._refusals[kinds])
        try:
            shim = self._unit.macro(self._macro, [kind.type for kind in kinds])
        except RuneError as error:
            self._refusals[kinds] = error.message
            raise
        return Plan(shim, kinds, kind_for(shim.type.result), self._as_text)

    def _remember(self, kinds: tuple[CKind, ...], plan: Plan) -> Caller:
        def subject(index: int) -> str:
            return f"{self._subject(index)} ({kinds[index].type})"

        caller = self._callers[kinds] = plan.caller(subject)
        return caller
