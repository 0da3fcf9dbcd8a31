"""The mistakes that a call of C would be refused for, as far as its literals show them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NoReturn

from rune._native import Object, keys_of, peek
from rune.editor import subjects
from rune.editor.bindings import Given
from rune.editor.inference import Inference
from rune.editor.literals import is_literal, stood_for, value_of
from rune.editor.scripts import Script
from rune.editor.spreading import Spreading
from rune.errors import RuneError
from rune.ffi.calls.functions import CFunction, line_up, wrong_count
from rune.ffi.calls.variadics import Extras
from rune.ffi.header import declarations
from rune.ffi.header.model import CType, Pointer, Signature, same_type
from rune.ffi.marshal.addressable import subject as part_title
from rune.ffi.marshal.aggregates import AggregateKind
from rune.ffi.marshal.c_kind import CKind, Misfit, SignatureKind
from rune.ffi.marshal.records import RecordKind
from rune.ffi.marshal.registry import kind_for
from rune.runtime.calls import gather
from rune.syntax import tree

if TYPE_CHECKING:
    from rune.runtime.values import Value


class CallCheck:
    def __init__(self, inference: Inference, spreading: Spreading, script: Script, call: tree.Call) -> None:
        self._inference, self._spreading, self._script, self._call = inference, spreading, script, call

    def mistakes(self) -> list[RuneError]:
        try:
            return list(self._misfits())
        except RuneError as error:
            return [error]

    def _misfits(self) -> Iterator[RuneError]:
        callee = self._inference.subject(self._script, self._call.callee)
        if signature := subjects.signature_of(callee):
            yield from self._function(signature, callee if isinstance(callee, declarations.Function) else None)
        elif isinstance(callee, declarations.Macro):
            self._macro(callee)
        elif type := subjects.named_type(callee):
            start = gather(self._values())
            yield from _start_of(type, start) if len(self._call.arguments) > 1 or isinstance(start, Object) else ()
        elif subjects.built_in_name(callee) == "C.new" and len(self._call.arguments) == 2:
            type = self._inference.type_in(self._script, self._call.arguments[0])
            yield from _start_of(type, self._values()[1]) if type else ()

    def _function(self, type: Signature, declaration: declarations.Function | None) -> Iterator[RuneError]:
        if not self._count_is_plain():
            return
        signature = kind_for(type)
        assert isinstance(signature, SignatureKind)
        name = declaration.name if declaration else "this function"
        function = CFunction(name, signature, _never, _never, declaration)
        values = self._values()
        if len(values) > len(type.parameters) == 1 and not type.variadic and self._starts_with(type.parameters[0]):
            values[0] = None  # So that they are not taken for the fields of a struct.
        values = list(function.lined_up(values))
        kinds = [signature.resolve(parameter) for parameter in type.parameters]
        for index, (kind, value) in enumerate(zip(kinds, values, strict=False)):
            yield from (misfit.at(function.subject(index)) for misfit in _misfits(kind, value))
        if type.variadic:
            yield from _extras(function, values)

    def _starts_with(self, parameter: CType) -> bool:
        first = subjects.c_type(self._inference.subject(self._script, self._call.arguments[0]))
        given, wanted = subjects.record_behind(first), subjects.record_behind(parameter)
        return given is not None and wanted is not None and same_type(given, wanted)

    def _macro(self, macro: declarations.Macro) -> None:
        names, values = [name.lstrip("_") or name for name in macro.parameters], self._values()
        if not self._count_is_plain() or len(values) == len(names) == 1:
            return
        count = len(line_up(f"'{macro.name}'", names, macro.variadic, values[0]) if len(values) == 1 else values)
        if count < len(names) or (count > len(names) and not macro.variadic):
            raise wrong_count(macro.name, names, macro.variadic, count)

    def _count_is_plain(self) -> bool:
        """A lone argument may turn out to be a list of them, and a macro to stand for several."""
        arguments = self._call.arguments
        if any(self._spreading.may_spread(self._script, argument) for argument in arguments):
            return False
        lone = stood_for(self._values()[0]) if len(arguments) == 1 else None
        if lone is None or isinstance(lone, tree.Out):
            return True
        subject = self._inference.subject(self._script, lone)
        return isinstance(subject, str | int | float) or subjects.c_type(subject) is not None

    def _values(self) -> list[Value]:
        return [value_of(argument, self._constant) for argument in self._call.arguments]

    def _constant(self, node: tree.Node) -> Value:
        """That of a header, or a script's own for a format."""
        variable = self._inference.bindings.variable(self._script, node) if isinstance(node, tree.Name) else None
        match variable.given if variable else None:
            case [Given(by=tree.Declare(is_constant=True, value=tree.Literal(value=str(text))))] if "%" in text:
                return text
        subject = self._inference.subject(self._script, node)
        is_plain = isinstance(subject, declarations.Constant) and not isinstance(subject.type, Pointer)
        return subject.value if is_plain else None


def _never() -> NoReturn:
    raise AssertionError("the checker asks for no address")


def _extras(function: CFunction, values: Sequence[Value]) -> Iterator[RuneError]:
    declaration, fixed = function.declaration, len(function.type.parameters)
    if declaration and declaration.format:
        if not isinstance(values[declaration.format[1]], str):
            return
    else:  # Null passes wherever any value can, also as the sentinel.
        values = [value if stood_for(value) is None else None for value in values]
    extras = Extras(function.name, function.signature, declaration, values)
    for index, kind in enumerate(extras.kinds, fixed):
        yield from (misfit.at(extras.subject(index)) for misfit in _misfits(kind, values[index]))


def _start_of(type: CType, value: Value) -> Iterator[RuneError]:
    kind = kind_for(type).with_const(False)
    if isinstance(kind, RecordKind):
        yield from (misfit.at(str(type)) for misfit in _misfits(kind, value))


def _misfits(kind: CKind, value: Value) -> Iterator[Misfit]:
    record = kind.target if isinstance(kind.type, Pointer) else kind
    try:
        if not is_literal(value):
            if isinstance(value, Object) and isinstance(record, RecordKind) and record.size >= 0:
                yield from _field_misfits(record, value)
        elif isinstance(kind, AggregateKind):
            kind.make(value)
        else:
            kind.to_raw(value, [])
    except Misfit as misfit:
        yield misfit


def _field_misfits(record: RecordKind, fields: Object) -> Iterator[Misfit]:
    for name in keys_of(fields):
        if isinstance(name, str):
            try:
                kind, _ = record.field(name)
            except Misfit as misfit:
                yield misfit
            else:
                yield from (misfit.at(part_title(name, kind)) for misfit in _misfits(kind, peek(fields, name)))
