"""How one C function is called with one list of types, and all that the native caller leaves to Python."""

from __future__ import annotations

import sys

from rune._native import Caller, List, Out, kind_of, linger, span_of
from rune.errors import RuneError, WrongArguments, counted
from rune.ffi.calls.contracts import Contract
from rune.ffi.calls.moved_pointers import owned_starts, resizing
from rune.ffi.header.model import BUILTINS, POINTER_SIZE, Float, Integer, Pointer, Record, Void, is_text
from rune.ffi.marshal.addressable import AddressableKind
from rune.ffi.marshal.c_kind import CKind, Misfit, address_of, needs
from rune.ffi.marshal.pointers import PointerKind
from rune.ffi.memory.ownership import require_unviewed
from rune.ffi.toolchain import backend

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import NoReturn

    from rune._native import Box
    from rune.ffi.calls.out_parameters import CopyBack
    from rune.ffi.header.model import CType
    from rune.ffi.marshal.records import RecordKind
    from rune.ffi.shims.signatures import Shim
    from rune.runtime.values import Value


class Plan:
    """A call of the code at an address, or of a shim. Parameters from the index `variadic_from` on are for `...`.

    A shim that calls a function for libffi is given that function's address first, as `callee`.
    With `links`, the pointers that the call stores into its arguments keep alive what they lead into.
    """

    def __init__(
        self,
        code: int | Shim,
        parameters: Sequence[CKind],
        result: CKind,
        as_text: bool,
        callee: int = 0,
        variadic_from: int | None = None,
        links: bool = False,
        names: Sequence[str] = (),
        nonnull: Sequence[int] = (),
        contract: Contract | None = None,
    ) -> None:
        self.parameters, self.result = tuple(parameters), result.with_const(False)
        self.nonnull, self.contract = nonnull, contract or Contract()
        self._gives_text, self._links = as_text and is_text(result.type), links
        self._names = names
        self._leading = (callee,) if callee else ()
        self._code = code if isinstance(code, int) else code.address
        self.indirect = () if isinstance(code, int) else [index - len(self._leading) for index in code.indirect]
        self._indirect_result = not isinstance(code, int) and code.indirect_result
        self._variadic_from = len(parameters) if variadic_from is None else variadic_from

    def caller(self, subject: Callable[[int], str]) -> Caller:
        """What makes this call, given arguments that line up with the parameters. `subject` names one by its index."""
        caller = Caller(None)
        self.arm(caller, subject)
        return caller

    def arm(self, caller: Caller, subject: Callable[[int], str]) -> None:
        in_registers = self._in_registers()
        function, before, order = in_registers or self._through_libffi()
        template = [*before, *[None] * len(order), *[None] * self._indirect_result]
        parameters = tuple(
            (
                kind,
                order[at],
                None if at in self.indirect else _stage(kind),
                sys.intern(self._names[at]) if self._names else None,
                at in self.nonnull,
                self._is_written(at),
            )
            for at, kind in enumerate(self.parameters)
        )
        caller.arm(
            _Unusual(self, subject),
            function,
            (*self._leading, self._code)[0],
            tuple(template),
            bool(in_registers),
            parameters,
            self.result,
            None if self._indirect_result else _stage(self.result),
            self._indirect_result,
            self._gives_text,
            self._links,
            self.contract.for_native(),
        )

    def _is_written(self, index: int) -> bool:
        """Whether C may write through it. A pointer for `...` passes as `const void *` only so that any fits."""
        type = self.parameters[index].type
        is_unknown = index >= self._variadic_from and isinstance(type, Pointer) and isinstance(type.target, Void)
        return is_unknown or (isinstance(type, Pointer) and not type.target.const)

    def _in_registers(self) -> tuple[backend.CffiFunction, tuple[int, ...], list[int]] | None:
        """The quicker way, if all fits in registers: cffi's function, its first arguments, and the others' places."""
        are_floats = [at not in self.indirect and _is_float(kind.type) for at, kind in enumerate(self.parameters)]
        integers = [at for at, kind in enumerate(self.parameters) if at in self.indirect or _is_integer(kind.type)]
        result = Void() if self._indirect_result else self.result.type
        has_plain_result = isinstance(result, Void) or _is_integer(result) or _is_float(result)
        if not has_plain_result or len(integers) + sum(are_floats) < len(self.parameters):
            return None
        before = self._code, *self._leading
        integer_count = len(self._leading) + len(integers) + self._indirect_result
        function = backend.register_call(integer_count, sum(are_floats), _is_float(result))
        order = [
            1 + integer_count + sum(are_floats[:at]) if is_float else len(before) + integers.index(at)
            for at, is_float in enumerate(are_floats)
        ]
        return function and (function, before, order)

    def _through_libffi(self) -> tuple[backend.CffiFunction, tuple[int, ...], list[int]]:
        types = [
            backend.ADDRESS if at in self.indirect else _promoted(kind) if at >= self._variadic_from else kind.passed_as
            for at, kind in enumerate(self.parameters)
        ]
        function = backend.function_at(
            self._code,
            [backend.ADDRESS] * len(self._leading) + types + [backend.ADDRESS] * self._indirect_result,
            backend.VOID if self._indirect_result else self.result.passed_as,
        )
        return function, self._leading, [len(self._leading) + at for at in range(len(types))]


class _Unusual:
    """What the native caller asks for by name: conversions that it does not know, and the words of its refusals."""

    require_unviewed = staticmethod(require_unviewed)

    def __init__(self, plan: Plan, subject: Callable[[int], str]) -> None:
        self._plan, self._subject = plan, subject

    def convert(
        self, values: list[Value], indexes: list[int]
    ) -> tuple[list[tuple[backend.Raw, Box | None]], list[Value], Callable[[Value], None]]:
        """For each index, what cffi is passed and the C value at that address; all that must outlive the call; and
        what to call with the result."""
        held: list[Value] = []
        afterwards: list[CopyBack] = []
        rows = []
        for index in indexes:
            try:
                first, raw = len(held), self._raw(index, values[index], held, afterwards)
            except Misfit as misfit:
                raise misfit.at(self._subject(index)) from None
            rows.append((raw, next((box for box in held[first:] if _is_at(box, raw)), None)))
        starts = owned_starts(values)
        resized = self._resizing(values)

        def finish(result: Value) -> None:
            for copy_back, temporary, value in afterwards:
                copy_back(temporary, value, held)
            for start in () if resized else starts:
                start.keep_for(result, values)
            if resized:
                resized()

        return rows, held, finish

    def _raw(self, index: int, value: Value, held: list[Value], afterwards: list[CopyBack]) -> backend.Raw:
        kind = self._plan.parameters[index]
        if value is None and index in self._plan.nonnull:
            raise Misfit("cannot be null")
        if type(value) is Out:
            from rune.ffi.calls.out_parameters import prepare_out

            return prepare_out(kind, value, held, afterwards)
        if index in self._plan.indirect:
            held.append(box := _memory_for(kind, value))
            raw = address_of(box)
        else:
            raw = kind.to_raw(value, held)
        if isinstance(kind, PointerKind) and kind.makes_temporary_of(value):
            if type(value) is List and kind.target.name == "pointer":
                linger(span_of(held[-1]))  # Functions such as getopt go on using the list of an earlier call.
            afterwards.append((kind.copy_back, held[-1], value))
        elif kind.name == "struct" and kind.pointer_offsets and kind_of(value) is None:
            afterwards.append((_update_through_pointers, held[-1], value))
        return raw

    def _resizing(self, values: list[Value]) -> Callable[[], None] | None:
        index = self._plan.contract.resized
        try:
            return resizing(values[index]) if index >= 0 and type(values[index]) is Out else None
        except Misfit as misfit:
            raise misfit.at(self._subject(index)) from None

    def shorten(self, which: int, reached: int, room: int, fitting: int) -> int:
        """The count to pass in place of one that goes `reached` bytes into memory that has `room`."""
        length = self._plan.contract.lengths[which]
        facts = f"{self._subject(length.pointer)} has {counted(room, 'byte')}"
        if not length.is_bound:
            raise WrongArguments(f"{facts}, and C would use {reached}")
        from rune.runtime.warnings import warn

        warn(f"{facts}, and C was told that it may write {reached}; it is given the true size, so write that")
        return fitting

    def refuse_overrun(self, index: int, room: int) -> NoReturn:
        raise RuneError(f"{self._subject(index)} has {counted(room, 'byte')}, and C wrote past their end")

    def refuse_to_free(self) -> NoReturn:
        advice = "Rune frees that by itself, once nothing reaches it"
        raise WrongArguments(f"{self._subject(self._plan.contract.freed)} cannot take memory of Rune's own: {advice}")


def _is_at(value: Value, raw: backend.Raw) -> bool:
    return isinstance(kind_of(value), AddressableKind) and type(raw) is int and span_of(value).address == raw


def _is_integer(type: CType) -> bool:
    return isinstance(type, Pointer) or (isinstance(type, Integer) and type.size <= POINTER_SIZE)


def _is_float(type: CType) -> bool:
    return isinstance(type, Float) and type.format in ("float", "double")


def _stage(kind: CKind) -> object:
    return backend.new_stage(kind.passed_as) if isinstance(kind.type, Record) else None


def _promoted(kind: CKind) -> backend.CffiType:
    integer = kind.resolve(BUILTINS["int"])
    is_narrow = isinstance(kind.type, Integer) and kind.size < integer.size
    return integer.passed_as if is_narrow else kind.passed_as


def _memory_for(kind: CKind, value: Value) -> Box:
    if value is None:
        raise needs("a value", value)
    return kind.resolve(kind.type).memory_for(value) if isinstance(kind.type, Record) else kind.make(value)


def _update_through_pointers(struct: Box, container: Value, held: list[Value]) -> None:
    """C had only a copy of the struct, but may have written to the lists and objects that it points to."""
    kind: RecordKind = kind_of(struct)
    kind.with_const(True).update(span_of(struct).address, struct, container)
