"""How one C function is called with one list of types: the conversions that the native caller leaves to Python."""

from __future__ import annotations

from rune._native import Caller, List, Out, call_c, kept_at, kind_of, linger, span_of, text_at
from rune.ffi.calls.moved_pointers import Links, owned_starts
from rune.ffi.header.model import BUILTINS, POINTER_SIZE, Float, Integer, Pointer, Record, Void, is_text
from rune.ffi.marshal.c_kind import CKind, Misfit, address_of, needs
from rune.ffi.marshal.pointers import PointerKind
from rune.ffi.memory.keepalive import adopt
from rune.ffi.memory.ownership import count_as_released, require_unviewed
from rune.ffi.toolchain import backend
from rune.runtime.values import decode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from rune._native import Box
    from rune.ffi.calls.out_parameters import CopyBack
    from rune.ffi.header.model import CType
    from rune.ffi.marshal.records import RecordKind
    from rune.ffi.shims.signatures import Shim
    from rune.runtime.values import Value


class Plan:
    """A call of the code at an address, or of a shim. Parameters from the index `variadic_from` on are for `...`.

    With `links`, the pointers that the call stores into its arguments keep alive what they lead into.
    """

    def __init__(
        self,
        code: int | Shim,
        parameters: Sequence[CKind],
        result: CKind,
        as_text: bool,
        leading: tuple[int, ...] = (),
        variadic_from: int | None = None,
        links: bool = False,
    ) -> None:
        self._links = links
        self.parameters, self.result = tuple(parameters), result.with_const(False)
        self._gives_text = as_text and is_text(result.type)
        self._leading, self._is_variadic = leading, variadic_from is not None
        self._recent: list[object] = []
        self._indirect = () if isinstance(code, int) else [index - len(leading) for index in code.indirect]
        self._indirect_result = not isinstance(code, int) and code.indirect_result
        types = [backend.ADDRESS if at in self._indirect else kind.passed_as for at, kind in enumerate(parameters)]
        if variadic_from is not None:
            types[variadic_from:] = [_promoted(kind) for kind in parameters[variadic_from:]]
        self._address = code if isinstance(code, int) else code.address
        self._function = backend.function_at(
            self._address,
            [backend.ADDRESS] * len(leading) + types + [backend.ADDRESS] * self._indirect_result,
            backend.VOID if self._indirect_result else result.passed_as,
        )

    def caller(self, subject: Callable[[int], str]) -> Caller:
        """What makes this call, given arguments that line up with the parameters."""
        caller = Caller(lambda *values: self.call(values, subject))
        self.arm(caller, ())
        return caller

    def arm(self, caller: Caller, nonnull: Sequence[int]) -> None:
        """Let the caller make this call by itself, if it can."""
        is_record = isinstance(self.result.type, Record)
        if self._links or self._leading or self._indirect_result or (is_record and self.result.pointer_offsets):
            return
        stages = tuple(
            backend.new_stage(kind.passed_as) if isinstance(kind.type, Record) and at not in self._indirect else None
            for at, kind in enumerate((*self.parameters, self.result))
        )
        mask = sum(1 << index for index in set(nonnull))
        quick = self._register_call()
        layouts = self.parameters, self.result, stages
        caller.arm(quick or self._function, self._address, *layouts, self._recent, mask, self._gives_text, bool(quick))

    def _register_call(self) -> backend.CffiFunction | None:
        """The quicker way to make a call that has only integers, pointers and doubles."""
        types = [kind.type for kind in self.parameters]
        integers, doubles = sum(map(_fits_integer_register, types)), sum(map(_is_double, types))
        result = self.result.type
        has_plain_result = isinstance(result, Void) or _fits_integer_register(result) or _is_double(result)
        if self._is_variadic or self._indirect or not has_plain_result or integers + doubles < len(types):
            return None
        return backend.register_call(integers, doubles, _is_double(result))

    def call(self, values: Sequence[Value], subject: Callable[[int], str]) -> Value:
        """`subject` names an argument, by its index, for an error."""
        held: list[Value] = []
        afterwards: list[CopyBack] = []
        raws: list[backend.Raw] = []
        try:
            for kind, value in zip(self.parameters, values, strict=True):
                raws.append(self._raw(kind, value, len(raws) in self._indirect, held, afterwards))
        except Misfit as misfit:
            raise misfit.at(subject(len(raws))) from None
        for value in values:
            if isinstance(kind_of(value), CKind) and span_of(value).releaser == self._address:
                require_unviewed(value)
        links = Links(held) if self._links else None
        starts = owned_starts(values) if Out in map(type, values) else ()
        result = self._result(raws, held)
        for finish, temporary, value in afterwards:
            finish(temporary, value, held)
        for start in starts:
            start.keep_for(result, values)
        if links:
            links.renew()
        for value in values:
            # A script that closes what it owns by hand has done what C.release would.
            if isinstance(kind_of(value), CKind) and span_of(value).releaser == self._address:
                count_as_released(value)
        return result

    def _raw(
        self, kind: CKind, value: Value, is_indirect: bool, held: list[Value], afterwards: list[CopyBack]
    ) -> backend.Raw:
        if type(value) is Out:
            from rune.ffi.calls.out_parameters import prepare_out

            return prepare_out(kind, value, held, afterwards)
        if is_indirect:
            held.append(box := _memory_for(kind, value))
            raw = address_of(box)
        else:
            raw = kind.to_raw(value, held)
        if isinstance(kind, PointerKind):
            if isinstance(value, str | bytes) or (type(value) is List and kind.target.name == "pointer"):
                self._linger(held[-1], value)
            if kind.makes_temporary_of(value):
                afterwards.append((kind.copy_back, held[-1], value))
        elif kind.name == "struct" and kind.pointer_offsets and kind_of(value) is None:
            afterwards.append((_update_through_pointers, held[-1], value))
        return raw

    def _linger(self, temporary: Box, value: Value) -> None:
        """Functions such as strtok and getopt go on using the strings of an earlier call."""
        copies = [span_of(temporary)]
        if type(value) is List:
            places = range(copies[0].address, copies[0].high, POINTER_SIZE)
            texts = [kept_at(at, temporary) for at, item in zip(places, value, strict=False) if type(item) is str]
            copies += [span_of(text) for text in texts if text is not None]
        if not copies[0].frozen:
            linger(self._recent, copies, sum([span.high - span.low for span in copies]))

    def _result(self, raws: list[backend.Raw], held: list[Value]) -> Value:
        if self._indirect_result:
            box = self.result.make()
            call_c(self._function, (*self._leading, *raws, span_of(box).address))
            adopt(self.result, 1, box, held)
            return self.result.taken_from(box)
        raw = call_c(self._function, (*self._leading, *raws))
        return decode(text_at(raw, -1)) if self._gives_text and raw else self.result.from_raw(raw, held)


def _fits_integer_register(type: CType) -> bool:
    return isinstance(type, Pointer) or (isinstance(type, Integer) and type.size <= POINTER_SIZE)


def _is_double(type: CType) -> bool:
    return isinstance(type, Float) and type.format == "double"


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
