"""How one C function is called with one list of types, and all that the native caller leaves to Python."""

from __future__ import annotations

import sys

from rune._native import Caller, List, Out, kind_of, linger, span_of
from rune.errors import RuneError, WrongArguments, counted
from rune.ffi.calls.contracts import Contract
from rune.ffi.calls.moved_pointers import owned_starts, resizing
from rune.ffi.calls.registers import assign_registers, has_hidden_result, result_class
from rune.ffi.header.model import BUILTINS, VOID, Integer, Pointer, Record, Void, is_text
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
    from rune.ffi.marshal.records import RecordKind
    from rune.ffi.shims.signatures import Shim
    from rune.runtime.values import Value


_ADDRESS = Pointer(VOID)


class Plan:
    """A call of the code at an address, or of a shim. Parameters from the index `variadic_from` on are for `...`.

    A shim that calls a function for libffi is given that function's address first, as `callee`.
    With `links`, the pointers that the call stores into its arguments keep alive what they lead into.
    Code that `runs_straight` is called without letting go of the interpreter lock.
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
        runs_straight: bool = False,
    ) -> None:
        self.parameters, self.result = tuple(parameters), result.with_const(False)
        self.nonnull, self.contract = nonnull, contract or Contract()
        self._gives_text, self._links = as_text and is_text(result.type), links
        self._names = names
        self._callee, self._runs_straight = callee, runs_straight
        self._code = code if isinstance(code, int) else code.address
        self.indirect = () if isinstance(code, int) else [index - bool(callee) for index in code.indirect]
        self._indirect_result = not isinstance(code, int) and code.indirect_result
        self._variadic_from = len(parameters) if variadic_from is None else variadic_from

    def caller(self, subject: Callable[[int], str]) -> Caller:
        """What makes this call, given arguments that line up with the parameters. `subject` names one by its index."""
        caller = Caller(None)
        self.arm(caller, subject)
        return caller

    def arm(self, caller: Caller, subject: Callable[[int], str]) -> None:
        passed = [_ADDRESS if at in self.indirect else kind.type for at, kind in enumerate(self.parameters)]
        is_hidden = has_hidden_result(self.result.type) and not (self._indirect_result or self._callee)
        first = int(is_hidden or bool(self._callee))
        registers = assign_registers([_ADDRESS] * first + passed + [_ADDRESS] * self._indirect_result)
        is_in_memory = self._indirect_result or (is_hidden and registers is not None)
        result = result_class(VOID if is_in_memory else self.result.type)
        needs_libffi = registers is None or result is None
        registers = registers[first:] if registers else [(-1, -1)] * (len(passed) + 1)
        parameters = tuple(
            (
                kind,
                registers[at],
                _stage(kind) if needs_libffi and at not in self.indirect else None,
                sys.intern(self._names[at]) if self._names else None,
                at in self.indirect,
                at in self.nonnull,
                self._is_written(at),
            )
            for at, kind in enumerate(self.parameters)
        )
        stage = _stage(self.result) if needs_libffi and not self._indirect_result else None
        result_register = registers[-1][0] if self._indirect_result else 0
        caller.arm(
            _Unusual(self, subject),
            self._through_libffi() if needs_libffi else None,
            self._code,
            self._callee,
            parameters,
            (self.result, stage, is_in_memory, self._gives_text, *(result or (0, False)), result_register),
            self._runs_straight,
            self._links,
            self.contract.for_native(),
        )

    def _is_written(self, index: int) -> bool:
        """Whether C may write through it. A pointer for `...` passes as `const void *` only so that any fits."""
        type = self.parameters[index].type
        is_unknown = index >= self._variadic_from and isinstance(type, Pointer) and isinstance(type.target, Void)
        return is_unknown or (isinstance(type, Pointer) and not type.target.const)

    def _through_libffi(self) -> backend.CffiFunction:
        types = [
            backend.ADDRESS if at in self.indirect else _promoted(kind) if at >= self._variadic_from else kind.passed_as
            for at, kind in enumerate(self.parameters)
        ]
        return backend.function_at(
            self._code,
            [backend.ADDRESS] * bool(self._callee) + types + [backend.ADDRESS] * self._indirect_result,
            backend.VOID if self._indirect_result else self.result.passed_as,
        )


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
                self._require_memory(index, values)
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

    def _require_memory(self, index: int, values: list[Value]) -> None:
        """A 0 for memory that has a length is no null pointer, but a variable that lacks its `&`."""
        kind, value = self._plan.parameters[index], values[index]
        if value is not None and not (isinstance(kind, PointerKind) and kind.is_null(value)):
            return
        if index in self._plan.nonnull:
            raise Misfit("cannot be null")
        lengths = [length for length in self._plan.contract.lengths if length.pointer == index]
        if value is not None and any(all(values[at] for at in length.factors) for length in lengths):
            raise needs("memory", value, "write null for no pointer, or &x to pass a variable")

    def _raw(self, index: int, value: Value, held: list[Value], afterwards: list[CopyBack]) -> backend.Raw:
        kind = self._plan.parameters[index]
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

    def allow_shortening(self, which: int, reached: int, room: int) -> None:
        """For a length that goes `reached` bytes into memory that has `room`."""
        length = self._plan.contract.lengths[which]
        facts = f"{self._subject(length.pointer)} has {counted(room, 'byte')}"
        if not length.is_bound:
            raise WrongArguments(f"{facts}, and C would use {reached}")
        from rune.runtime.warnings import warn

        warn(f"{facts}, and C was told that it may write {reached}; it is given the true size, so write that")

    def refuse_overrun(self, index: int, room: int) -> NoReturn:
        raise RuneError(f"{self._subject(index)} has {counted(room, 'byte')}, and C wrote past their end")

    def refuse_to_free(self) -> NoReturn:
        advice = "Rune frees that by itself, once nothing reaches it"
        raise WrongArguments(f"{self._subject(self._plan.contract.freed)} cannot take memory of Rune's own: {advice}")


def _is_at(value: Value, raw: backend.Raw) -> bool:
    return isinstance(kind_of(value), AddressableKind) and type(raw) is int and span_of(value).address == raw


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
