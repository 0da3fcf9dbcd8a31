"""The C type that each argument of one call of a macro gets, and the form in which the shim writes it."""

from __future__ import annotations

from rune._native import List, Object, Out, count_of, kind_of
from rune.ffi.calls.function_pointers import is_callable
from rune.ffi.calls.out_parameters import cast_variable_kind, function_in, variable_kind
from rune.ffi.header.model import Array, Float, Integer, Pointer, Signature, Void, is_char
from rune.ffi.marshal import strings
from rune.ffi.marshal.addressable import AddressableKind, c_kind_of
from rune.ffi.marshal.c_kind import Misfit, decay_function, described, needs
from rune.ffi.marshal.numbers import IntegerKind, NumberKind, marked_kind
from rune.ffi.marshal.registry import builtin_kind, integer_kind, kind_for
from rune.ffi.shims.usage import HELPER_ADVICE, PADDING_BYTES, Form, Usage
from rune.runtime.values import type_name

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence

    from rune.ffi.calls.formats import Demand
    from rune.ffi.calls.macro_words import Spelling
    from rune.ffi.header.declarations import Macro
    from rune.ffi.header.model import CType
    from rune.ffi.marshal.arrays import ArrayKind
    from rune.ffi.marshal.c_kind import CKind
    from rune.ffi.shims.signatures import Shim
    from rune.ffi.shims.usage import ArgumentForm
    from rune.runtime.values import Value

_INT, _LONG, _UNSIGNED_LONG = map(integer_kind, ("int", "long", "unsigned long"))
_DOUBLE = builtin_kind("double")
_TEXT = builtin_kind("char").with_const(True).pointer
_ANY_POINTER = builtin_kind("void").pointer
_AS_OBJECT = {Usage.WRITTEN, Usage.ADDRESSED, Usage.SELECTED}
_AS_ARRAY = {Usage.MEASURED, Usage.ADDRESSED}
# A macro that does one of these to a variable may count on its being an `int`.
_WIDTH_MATTERS = {Usage.MEASURED, Usage.TARGET_MEASURED, Usage.ADDRESSED, Usage.EXTRA}


class TypedNull:
    """An argument that has a type and no value: a null pointer, or the start of a loop's variable."""

    def __init__(self, kind: CKind) -> None:
        self.kind = kind


def given(value: Value) -> str:
    """An argument, for a message."""
    return "&x" if type(value) is Out else described(None if type(value) is TypedNull else value)


def is_loop_variable(usage: Usage, index: int, value: Value) -> bool:
    """Whose address the macro passes on, or whose fields it selects, is one only if it is given no value."""
    traits = usage.traits[index]
    has_no_value = value is None or (kind_of(value) is not None and kind_of(value).name == "type")
    may_be = has_no_value and bool(traits & {Usage.WRITTEN, Usage.SELECTED})
    return usage.is_loop and (may_be or bool(traits & {Usage.ASSIGNED, Usage.DECLARED}))


class Arguments:
    """`kinds` and `forms` have one for each value. `follow_sorts` tells whether the same would do for any values
    of the same sorts and the same format, provided that they pass `limits`: the index of an argument, and the kind
    of a parameter that gets it. `subject` names an argument, by its index, for an error.

    By index: `conversions` has what to pass in place of a value; `unknown` has those whose type only the compiler can
    tell, and whether each is a function rather than a variable; and `variables` has those of a loop.
    """

    def __init__(
        self,
        macro: Macro,
        usage: Usage,
        values: Sequence[Value],
        subject: Callable[[int], str],
        spelling: Spelling | None = None,
        is_loop: bool = False,
    ) -> None:
        self._macro, self.usage, self._values, self.is_loop = macro, usage, values, is_loop
        self._spelling = {at: value for at, value in enumerate(values) if type(value) is TypedNull} | (spelling or {})
        self.conversions: dict[int, Callable[[Value], Value]] = {}
        self.unknown: dict[int, bool] = {}
        self.variables: list[int] = []
        self._demands = self._demands_of_formats() if usage.formats else {}
        self.kinds: list[CKind] = []
        self.forms: list[ArgumentForm] = []
        self.limits: list[tuple[int, IntegerKind]] = []
        #: Once one way to pass them has compiled: its kinds, its forms and its shims.
        self.chosen: tuple[Sequence[CKind], Sequence[ArgumentForm], Sequence[Shim]] = (), (), ()
        self._widened: set[int] = set()
        for index, value in enumerate(values):
            try:
                kind, form = self._passed(index, value)
                self._meet_demands(index, value, kind)
            except Misfit as misfit:
                demand = self._demands.get(index)
                raise misfit.at(subject(index) + (f" (for {demand.text})" if demand else "")) from None
            self.kinds.append(kind)
            self.forms.append(form)
        is_sized = any(form and form[0] in (Form.LITERAL, Form.ARRAY, Form.ARRAY_ADDRESS) for form in self.forms)
        self.follow_sorts = not is_sized and not any(demand.is_written for demand in self._demands.values())

    def other_kinds(self) -> Iterator[tuple[CKind, ...]]:
        """What to try if `kinds` do not compile."""
        for kinds in (self._with_characters_as(True), self._with_characters_as(False), tuple(self.kinds)):
            yield kinds
            yield tuple(_INT.pointer if index in self._widened else kind for index, kind in enumerate(kinds))

    def forms_with_constants(self) -> Iterator[tuple[ArgumentForm, ...]]:
        """What to try if the compiler wants a constant. Each value of one is compiled, so the fewest come first."""
        values = self._values
        plain = [at for at, form in enumerate(self.forms) if not form and isinstance(values[at], int | str | bytes)]
        for chosen in [*([at] for at in reversed(plain)), plain]:
            yield tuple(self._constant(at) if at in chosen else form for at, form in enumerate(self.forms))

    def _constant(self, index: int) -> ArgumentForm:
        kind, value = self.kinds[index], self._values[index]
        if not isinstance(kind, IntegerKind):
            return self._literal(value)[1]
        base = getattr(kind.type, "base", kind.type)
        return Form.LITERAL, f"(({base.name}){int(kind.converted(value))}{'u' * (not base.signed)})"

    def _with_characters_as(self, as_strings: bool) -> tuple[CKind, ...]:
        """The kinds, with every one-character string that nothing gives a type taken in the one way."""
        return tuple(
            (_TEXT if as_strings else _INT)
            if _is_character(value) and not self.forms[index] and index not in self._demands
            else self.kinds[index]
            for index, value in enumerate(self._values)
        )

    def _demands_of_formats(self) -> dict[int, Demand]:
        from rune.ffi.calls.formats import demands_of

        found: dict[int, Demand] = {}
        for style, pieces, extras in self.usage.formats:
            parts = [piece if isinstance(piece, str) else self._values[piece] for piece in pieces]
            template = "".join(parts) if all(isinstance(part, str) for part in parts) else parts[0]
            if len(parts) == 1 or all(isinstance(part, str) for part in parts):
                given = [None if index is None else self._values[index] for index in extras]
                demands = demands_of(self._macro.name, style, template, given) or []
                found.update((at, demand) for at, demand in zip(extras, demands, strict=False) if at is not None)
        return found

    def _meet_demands(self, index: int, value: Value, kind: CKind) -> None:
        if value is None and Usage.NONNULL in self.usage.traits[index]:
            raise Misfit("cannot be null")
        if isinstance(kind, NumberKind) and index not in self._spelling and type(value) is not Out:
            for receiver in [kind_for(type) for type in self.usage.receivers[index]]:
                check_limit(receiver, value)
                if not (
                    isinstance(kind, IntegerKind) and _fits(receiver, kind.lowest) and _fits(receiver, kind.highest)
                ):
                    self.limits.append((index, receiver))

    def _passed(self, index: int, value: Value) -> tuple[CKind, ArgumentForm]:
        traits = self.usage.traits[index]
        if isinstance(word := self._spelling.get(index), str):
            self.conversions[index] = _zero
            return _INT, (Form.WORD, word)
        if word is not None:
            self.conversions[index] = _null
        if self.is_loop and is_loop_variable(self.usage, index, value):
            self.variables.append(index)
            return self._loop_variable(index, value, word), Form.DECLARED if Usage.DECLARED in traits else Form.VARIABLE
        if Usage.DANGLING in traits:
            raise Misfit("would be left pointing to a temporary of the macro's, which ends with the call")
        if Usage.PASTED in traits:
            return self._literal(value)
        is_copied = self._is_copied(index)
        if type(value) is Out and is_copied and _is_plain_number(value):
            self.conversions[index], value = _value_of, value.value
        if type(value) is Out and traits & _AS_OBJECT and not _is_array(value.value):
            return self._variable(index, value), Form.OBJECT
        if word is not None:
            kind = word.kind
        else:
            kind = self._demands[index].kind_for(value) if index in self._demands else self._kind_for(index, value)
        if traits & _AS_ARRAY and (count := _count_in(kind, value)) is not None:
            if is_copied and isinstance(value, str | bytes) and kind.target.is_const and kind.holds_bytes:
                self.conversions[index] = _padded
            return kind, (Form.ARRAY, count)
        is_whole_array = type(value) is Out and _is_array(value.value) and Usage.TARGET_MEASURED in traits
        if is_whole_array and (count := _count_in(kind, value)) not in (None, 1):
            return kind, (Form.ARRAY_ADDRESS, count)
        if Usage.WRITTEN in traits and kind.name != "struct":
            raise Misfit(f"is assigned to by the macro, so it needs a variable, not {given(value)}; write &x")
        return kind, Form.PADDED if is_copied and kind.type.passable and kind.name != "struct" else Form.VALUE

    def _is_copied(self, index: int) -> bool:
        """Whether the macro reads through its address, with nothing to say how much."""
        wanted = self.usage.address_types[index]
        return index in self.usage.addressed and not (isinstance(wanted, Pointer) and wanted.target.size is not None)

    def _loop_variable(self, index: int, start: Value, typed: TypedNull | None) -> CKind:
        """The kind of a pointer to it."""
        wanted = self.usage.address_types[index]
        if type(start) is Out or (Usage.DECLARED in self.usage.traits[index] and start is not None and not typed):
            raise Misfit(f"is a variable of the loop, so write _ or its type, not {given(start)}")
        if typed is not None:
            typed.kind.require_size()
            return typed.kind.with_const(False).pointer
        if isinstance(wanted, Pointer) and wanted.target.size is not None:
            return kind_for(wanted).target.with_const(False).pointer
        return self._unknown(index) if start is None else (_own_kind(start) or _TEXT).with_const(False).pointer

    def _unknown(self, index: int, is_function: bool = False) -> CKind:
        self.unknown[index] = is_function
        return _ANY_POINTER

    def _literal(self, value: Value) -> tuple[CKind, ArgumentForm]:
        if isinstance(value, int):
            return _integer_kind(value), (Form.LITERAL, int(value))
        data = strings.encoded(value, _TEXT.target.type)
        if data is None:
            wanted = "a string or an integer, which the macro pastes as a literal"
            raise Misfit(f"needs {wanted}, not {given(value)}; {HELPER_ADVICE}")
        return _TEXT, (Form.LITERAL, bytes(data))

    def _variable(self, index: int, out: Out) -> CKind:
        """The kind of a pointer to the variable of an `&x` that the macro uses as an object."""
        if out.type is not None:
            self.conversions[index] = _as_its_variable
            return cast_variable_kind(out).pointer
        wanted = self.usage.address_types[index]
        if out.place is None and isinstance(wanted, Pointer) and wanted.target.size is not None:
            return kind_for(wanted).target.with_const(False).pointer
        if out.place is None and type(out.value) is int and any(map(_needs_long, self._values)):
            return _LONG.pointer  # The macro may well assign that other argument to it.
        return self._address_kind(index, out, Usage.WRITTEN in self.usage.traits[index])

    def _address_kind(self, index: int, out: Out, is_written: bool) -> CKind:
        if (kind := self._declared_address_kind(index, out)) is not None:
            return kind
        has_room = is_written and not self.usage.traits[index] & _WIDTH_MATTERS and not self.usage.casts[index]
        if has_room and type(out.value) is int and _integer_kind(out.value) is _INT:
            self._widened.add(index)
            return _LONG.pointer
        if out.value is None and self.usage.traits[index] & {Usage.ASSIGNED, Usage.TARGET_WRITTEN}:
            return self._unknown(index)
        if out.value is None or type(out.value) in (List, Object):
            advice = 'give it a value first, as from C.new, or write C.cast("T *", &x)'
            raise Misfit(f"cannot take '&' of a variable that has no C type; {advice}")
        return (_own_kind(out.value) or _TEXT).pointer

    def _declared_address_kind(self, index: int, out: Out) -> CKind | None:
        """That of an `&x` whose variable has a C type, or gets one from a cast in the macro; otherwise None."""
        if _is_array(out.value):
            out.place = out.value  # Even an array of pointers is the memory itself, and no pointer's first value.
            return _own_kind(out.value)
        if out.place is not None:
            return c_kind_of(out.place)
        if (kind := variable_kind(out.value)) is not None:
            return kind.pointer
        cast = self.usage.casts[index]
        if isinstance(cast, Pointer) and _tells_type(cast.target, out.value):
            return kind_for(cast).target.with_const(False).pointer
        return None

    def _kind_for(self, index: int, value: Value) -> CKind:
        if (kind := _own_kind(value)) is not None:
            return kind
        type_given = self.usage.types[index]
        if type(value) is Out and value.type is not None:
            cast_variable_kind(value)
            cast: CKind = value.type
            return cast
        wants_function = _is_function(type_given) or _is_function(self.usage.casts[index])
        is_address = type(value) is Out and (wants_function or type_name(value.value) == "function")
        if is_address and (function := function_in(value)) is not None:
            kind = _own_kind(function) or self._function_kind(index, function)
            convert = self.conversions.get(index, lambda same: same)
            self.conversions[index] = lambda out: convert(out.place)
            return kind
        if type(value) is not Out and is_callable(value):
            return self._function_kind(index, value)
        if isinstance(type_given, Integer | Float) and isinstance(value, str | bytes) and not self.usage.traits[index]:
            kind_for(type_given).converted(value)  # This names the argument, which the compiler's complaint may not.
        if type(value) is Out and isinstance(type_given, Pointer) and isinstance(type_given.target, Void):
            return self._declared_address_kind(index, value) or kind_for(type_given)
        if type_given is not None and not isinstance(type_given, Integer | Float):
            return kind_for(type_given)
        if isinstance(value, str | bytes):
            return _INT if _is_character(value) and (type_given or not self._may_want_text(index)) else _TEXT
        if value is None:
            return _ANY_POINTER
        if type(value) is Out:
            return self._address_kind(index, value, Usage.TARGET_WRITTEN in self.usage.traits[index])
        raise needs("a value that has a C type", value, "make one with C.new or C.cast")

    def _function_kind(self, index: int, function: Value) -> CKind:
        from rune.ffi.calls.macro_callbacks import as_catch_all, is_catch_all, parameter_count

        declared, cast = self.usage.types[index], self.usage.casts[index]
        is_cast = _is_function(cast) and (not _is_function(declared) or is_catch_all(declared))
        type = cast if is_cast else declared
        if type is None or (not _is_function(type) and Usage.SOURCE in self.usage.traits[index]):
            return self._unknown(index, is_function=True)
        kind = kind_for(type)
        # Without a cast, a function of one parameter is an ordinary `void (void)`: it gets null.
        if is_catch_all(type) and (is_cast or parameter_count(function) > 1):
            self.conversions[index] = lambda function: as_catch_all(kind, function)
        return kind

    def _may_want_text(self, index: int) -> bool:
        """Whether the compiler would take a character's code for a string here, with no complaint."""
        if index >= len(self._macro.parameters) or self.usage.traits[index] & {Usage.EXTRA, Usage.MEASURED}:
            return True
        return "*)" in self._macro.text.replace(" ", "")


def _zero(_: Value) -> int:
    return 0


def _null(_: Value) -> None:
    return None


def _value_of(out: Out) -> Value:
    return out.value


def _as_its_variable(out: Out) -> Out:
    out.type = cast_variable_kind(out).pointer
    return out


def _padded(text: str | bytes) -> bytes:
    return (strings.encoded(text, _TEXT.target.type) or b"") + bytes(PADDING_BYTES)


def _is_plain_number(out: Out) -> bool:
    return out.place is None and out.type is None and isinstance(out.value, int | float)


def _is_function(type: CType | None) -> bool:
    return isinstance(type, Pointer) and isinstance(type.target, Signature)


def check_limit(receiver: IntegerKind, value: Value) -> None:
    """Refuse what a parameter of that integer kind would, unless it keeps all its bits there."""
    if not (isinstance(value, int) and _fits(receiver, value)):
        receiver.converted(value)


def _fits(receiver: IntegerKind, integer: int) -> bool:
    """C code writes -1 for an unsigned value with every bit set."""
    return bool(-(1 << 8 * receiver.type.size - 1) <= integer <= receiver.highest)


def _tells_type(target: CType, start: Value) -> bool:
    """Whether a cast to a pointer to this tells a variable's type. One to `char *` or a struct's base is for any."""
    if start is None:
        return isinstance(target, Pointer | Integer | Float) and not is_char(target)
    return type(start) is int and isinstance(target, Integer) and target.size > _INT.size and start >= target.lowest


def _is_character(value: Value) -> bool:
    return isinstance(value, str) and len(value) == 1


def _is_array(value: Value) -> bool:
    return isinstance(kind_of(value), AddressableKind) and isinstance(c_kind_of(value).type, Array)


def _integer_kind(value: int) -> IntegerKind:
    return _INT if _INT.lowest <= value <= _INT.highest else _LONG if value <= _LONG.highest else _UNSIGNED_LONG


def _needs_long(argument: Value) -> bool:
    value = argument.value if type(argument) is Out else argument
    return isinstance(value, int) and _integer_kind(value) is _LONG


def _own_kind(value: Value) -> CKind | None:
    """That of a value whose C type does not depend on its use; otherwise None."""
    if isinstance(value, int | float):
        return marked_kind(value) or (_integer_kind(value) if isinstance(value, int) else _DOUBLE)
    kind = kind_of(decay_function(value))
    if isinstance(kind, AddressableKind):
        return kind.target.pointer if _is_array(value) else kind
    return None


def _count_in(kind: CKind, value: Value) -> int | None:
    """The length of a value that C would have as an array, when it is passed as this kind."""
    value = value.value if type(value) is Out and _is_array(value.value) else value
    if kind.name != "pointer":
        return None
    if _is_array(value):
        array: ArrayKind = kind_of(value)
        return array.count_in(value)
    if type(value) is List:
        return count_of(value)
    data = strings.encoded(value, kind.target.type)
    return None if data is None else len(data) // max(int(kind.target.size), 1) + isinstance(value, str)
