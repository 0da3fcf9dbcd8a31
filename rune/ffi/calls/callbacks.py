"""Rune functions as C function pointers."""

from __future__ import annotations

from _thread import RLock, get_ident

from rune._native import (
    Box,
    Receiver,
    box_of_token,
    children_of,
    data_of,
    entry,
    kind_of,
    make_box,
    make_object,
    make_token,
    memory_at,
    on_destroy,
    peek,
    poke,
    span_of,
    stray_failures,
    uncounted,
    view,
)
from rune.errors import RuneError
from rune.ffi.calls.loaded_headers import linker_for
from rune.ffi.header.model import Float, Record, Void
from rune.ffi.marshal.c_kind import CKind, Misfit
from rune.ffi.memory.bounds import mark_at
from rune.ffi.memory.keepalive import copy_value
from rune.ffi.shims.signatures import describe
from rune.ffi.toolchain import backend
from rune.runtime.calls import builtin
from rune.runtime.showing import brief
from rune.runtime.values import Kind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from rune._native import Span
    from rune.ffi.marshal.c_kind import SignatureKind
    from rune.runtime.values import Value

# Nothing says how long C uses memory that a callback returns, so that of its latest results is kept: this many.
RESULTS_KEPT = 256
# How many entrances in use are passed over, at most, before a new one is made. Any number above 1 bounds the waste.
REUSE_ATTEMPTS = 3


class _Scoped(Kind):
    """What `C.callback` gives. Its data is its token, and its address for each type that it was passed as."""

    name = "function"

    def entry(self, box: Box, count: int) -> Callable[..., Value]:
        return entry(peek(box, "function"), count)

    def show(self, box: Box) -> str:
        return f"<callback {brief(peek(box, 'function')).strip('<>')}>"


SCOPED = _Scoped()


class _Addresses(dict["Callbacks", int]):
    token = 0


def scoped(function: Value) -> Box:
    addresses = _Addresses()
    box = make_box(SCOPED, addresses)
    poke(box, "function", function)
    addresses.token = make_token(box)
    return box


class _Entrance:
    """One address that C can call, and the conversions behind it. It is never freed, but can be given a new target."""

    def __init__(self, signature: SignatureKind) -> None:
        type = signature.type
        self._type = type
        self._parameters = tuple(signature.resolve(parameter).with_const(False) for parameter in type.parameters)
        self._result = signature.resolve(type.result).with_const(False)
        self._results: list[list[Span]] = []
        shim = None if type.direct else describe(0, type)
        self._indirect = shim.indirect if shim else ()
        self._indirect_result = bool(shim and shim.indirect_result)
        passed = shim.signature if shim else type
        result = signature.resolve(passed.result)
        self._zero = _zero_of(result)
        is_plain = type.direct and all(map(_is_plain, self._parameters))
        self.receiver = Receiver(self._parameters if is_plain else None, result, self._zero, self._run, self._finish)
        parameters = [signature.resolve(parameter).passed_as for parameter in passed.parameters]
        self._callback, address = backend.new_callback(parameters, result.passed_as, self.receiver)
        self.address = linker_for(type).trampoline(type, address) if shim else address

    def aim(self, target: Value) -> int:
        self.receiver.target, self.receiver.home = target, get_ident()
        return self.address

    def _run(self, function: Value, raws: tuple[backend.Raw, ...]) -> backend.Raw:
        if function is None:
            raise RuneError(
                f"C called a C.callback ({self._type}) that nothing reaches any more; keep it in a variable"
            )
        values = [self._argument(index, raws[index]) for index in range(len(self._parameters))]
        value = entry(function, len(values))(*values)
        if value is None or isinstance(self._type.result, Void):
            return self._zero
        return self._finish(value, raws[-1] if self._indirect_result else None)

    def _argument(self, index: int, raw: backend.Raw) -> Value:
        kind = self._parameters[index]
        if index not in self._indirect:
            return kind.from_raw(raw, [])
        copy = kind.make()
        copy_value(kind, 1, view(kind.pointer, raw, None), span_of(copy).address, copy)
        return kind.taken_from(copy)

    def _finish(self, value: Value, destination: int | None = None) -> backend.Raw:
        held: list[Value] = []
        try:
            if destination is None:
                raw = self._result.to_raw(value, held)
            else:
                held.append(memory := self._result.make(value))
                memory_at(destination, self._result.size)[:] = memory_at(span_of(memory).address, self._result.size)
                raw = None
        except Misfit as misfit:
            raise misfit.at(f"the result of a callback ({self._type.result})") from None
        if spans := _memory_under(held):
            self._results.append(spans)
            del self._results[:-RESULTS_KEPT]
        return raw


def _is_plain(kind: CKind) -> bool:
    type = kind.type
    return not isinstance(type, Record) and not (isinstance(type, Float) and type.format == "long double")


def _zero_of(kind: CKind) -> backend.Raw:
    if isinstance(kind.type, Record):
        return backend.new_stage(kind.passed_as)[0]
    return None if isinstance(kind.type, Void) else 0


def _memory_under(values: list[Value]) -> list[Span]:
    """A span keeps its memory, but unlike its box it holds up no destructor."""
    spans: dict[int, Span] = {}
    for value in values:
        if isinstance(kind_of(value), CKind) and span_of(value).low and id(span_of(value)) not in spans:
            spans[id(span_of(value))] = span_of(value)
            values += [child for child, _ in children_of(value)]
    return list(spans.values())


class Callbacks:
    """The function pointers of one signature."""

    def __init__(self, signature: SignatureKind) -> None:
        self._signature = signature
        self._lasting: dict[Value, _Entrance] = {}
        self._scoped: list[_Entrance] = []
        self._next = 0

    def pointer_for(self, function: Value) -> Box:
        if kind_of(function) is not SCOPED:
            if function not in self._lasting:
                self._lasting.setdefault(function, _Entrance(self._signature))
            return view(self._signature.pointer, self._lasting[function].aim(function), None)
        addresses = data_of(function)
        if self not in addresses:
            addresses[self] = self._lease(addresses.token)
        pointer = mark_at(self._signature.pointer, addresses[self])
        poke(pointer, "callback", function)
        return pointer

    def _lease(self, token: int) -> int:
        with _LEASING:
            for _ in range(min(REUSE_ATTEMPTS, len(self._scoped))):
                self._next = (self._next + 1) % len(self._scoped)
                if box_of_token(self._scoped[self._next].receiver.target) is None:
                    return self._scoped[self._next].aim(token)
            entrance = _Entrance(self._signature)
            address = entrance.aim(token)
            self._scoped.append(entrance)
            return address


_LEASING = RLock()
_by_signature: dict[object, Callbacks] = {}


def callbacks_of(signature: SignatureKind) -> Callbacks:
    """Types that differ only in name share theirs, so that C can know a function again by its address."""
    type = signature.type
    if type.variadic and not (type.direct and backend.VARIADICS_ARE_PLAIN):
        raise Misfit("cannot take a Rune function here, because of its '...'")
    constness = [getattr(parameter, "target", parameter).const for parameter in (type.result, *type.parameters)]
    return _by_signature.setdefault((type.identity, *constness), Callbacks(signature))


def _throw_stray(_: Value) -> None:
    if stray_failures:
        raise stray_failures.popitem()[1]


# An error on one of C's own threads waits for a call to throw it. If none comes, it is reported at exit.
_AT_EXIT = uncounted(make_object())
on_destroy(_AT_EXIT, builtin("callback", _throw_stray, "x"))
