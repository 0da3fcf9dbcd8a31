"""What the kinds of all C types share. A kind converts values of its type, and is the behaviour of their boxes."""

from __future__ import annotations

from rune._native import Function, Layout, Out, allocate, kind_of, routine_of, span_of
from rune.errors import RuneError, WrongArguments
from rune.ffi.header.model import VOID, Array, Pointer, Void
from rune.ffi.memory.bounds import whole_of
from rune.ffi.toolchain import backend
from rune.runtime.showing import brief
from rune.runtime.values import Kind, describe, type_name

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import NoReturn, Protocol, Self, overload

    from rune._native import Box
    from rune.ffi.header.model import CType, Float, Integer, Record, Signature
    from rune.ffi.marshal.arrays import ArrayKind
    from rune.ffi.marshal.numbers import IntegerKind, NumberKind
    from rune.ffi.marshal.pointers import PointerKind
    from rune.ffi.marshal.records import RecordKind
    from rune.runtime.values import Value

    class Resolve(Protocol):
        """Gives the kind of a type."""

        @overload
        def __call__(self, type: Pointer, /) -> PointerKind: ...
        @overload
        def __call__(self, type: Array, /) -> ArrayKind: ...
        @overload
        def __call__(self, type: Record, /) -> RecordKind: ...
        @overload
        def __call__(self, type: Integer, /) -> IntegerKind: ...
        @overload
        def __call__(self, type: Integer | Float, /) -> NumberKind: ...
        @overload
        def __call__(self, type: Signature, /) -> SignatureKind: ...
        @overload
        def __call__(self, type: CType, /) -> CKind: ...


# The old value, in `copied_back`, of a field that the object did not have.
ABSENT = object()


class Misfit(WrongArguments):
    """A value that does not convert. Each level that it passes on its way out adds where it was."""

    def __init__(self, complaint: str, is_sentence: bool = False) -> None:
        super().__init__(complaint)
        self._joint = ": " if is_sentence else " "

    def at(self, subject: str) -> Self:
        self.message = f"{subject}{self._joint}{self.message}"
        self._joint = ": "
        return self


def needs(wanted: str, value: Value, advice: str = "") -> Misfit:
    return Misfit(f"needs {wanted}, not {described(value)}{advice and '; '}{advice}")


def described(value: Value) -> str:
    """The value for a message: `null`, `the integer 5`, `a pointer (char *)`."""
    if type(value) is Out:
        return "&x"
    kind = kind_of(value)
    if isinstance(kind, CKind):
        return f"{describe(value)} ({kind.type_of(value)})"
    return "null" if value is None else f"the {type_name(value)} {brief(value)}"


def address_of(box: Box) -> int:
    """Where a C value is, unless it has been released."""
    span = span_of(box)
    if not span.usable and span_of(whole_of(box)).is_on_stack and not span.owned:
        reason = "it leads into C's stack, which has moved while another thread runs; copy what it leads to first"
        raise Misfit(f"cannot use {described(box)}: {reason}", is_sentence=True)
    if not span.usable:
        raise Misfit(f"cannot use {described(box)} after C.release", is_sentence=True)
    return span.address


class Code:
    """The `info` of a routine that is a C function."""

    def as_pointer(self) -> Box:
        raise NotImplementedError


def decay_function(value: Value) -> Value:
    """A C function as a pointer, and any other value as `lent_to_c` has it."""
    info = routine_of(value).info if type(value) is Function else None
    return info.as_pointer() if isinstance(info, Code) else lent_to_c(value)


def lent_to_c(value: Value) -> Value:
    """A buffer of Python's library as an array, and a path as a string. Any other value is itself."""
    kind = kind_of(value)
    return kind.as_c_value(value) if hasattr(kind, "as_c_value") else value


class CKind(Layout, Kind):
    """`resolve` gives the kind of any other type. A `holder` is the C value that memory was reached through."""

    has_address = True  # A bit-field has none.
    target: CKind
    row: ArrayKind | None
    _pointer: PointerKind | None = None
    twin: Self | None

    def __init__(
        self, type: CType, resolve: Resolve, form: str = "other", target: CKind | None = None, length: int = -1
    ) -> None:
        super().__init__(
            form, -1 if type.size is None else type.size, type.align, *((target, length) if target else ())
        )
        self.type, self.resolve = type, resolve
        self.is_const = type.const

    @property
    def pointer(self) -> PointerKind:
        """The kind of a pointer to this."""
        self._pointer = self._pointer or self.resolve(Pointer(self.type))
        return self._pointer

    @property
    def void_pointer(self) -> PointerKind:
        return self.resolve(VOID).pointer

    @property
    def array(self) -> ArrayKind:
        """The kind of an array of these, of any length."""
        self.row = self.row or self.resolve(Array(self.type, None))
        return self.row

    def with_const(self, is_const: bool) -> Self:
        if is_const == self.is_const:
            return self
        if self.twin is None:
            twin = self.resolve(self.type.as_const() if is_const else _without_const(self.type))
            self.twin = twin  # type: ignore[assignment]  # `const` does not change a type's family.
        return self.twin  # type: ignore[return-value]

    @property
    def pointer_offsets(self) -> Sequence[int]:
        """Where a value of this type has pointers, whose targets it may have to keep alive."""
        if self.pointers is None:
            self.pointers = tuple(self.find_pointers())
        return self.pointers

    def find_pointers(self) -> Sequence[int]:
        return ()

    def type_of(self, box: Box) -> CType:
        return self.type

    def require_size(self) -> int:
        if self.size < 0:
            problem = getattr(self.type, "problem", None)
            raise RuneError(f"the size of '{self.type}' is not known{f': {problem}' if problem else ''}")
        return self.size

    def refuse_overrun(self) -> NoReturn:
        instead = "a C.buffer" if self.size == 1 else "a list or a C.array"
        raise RuneError(f"C wrote more than the one {self.type} that '&' passes; pass {instead} instead")

    def make(self, value: Value = None) -> Box:
        """New memory for one value, zero if that is null. For a scalar it is an array of one."""
        box = allocate(self.array, self.require_size(), 1)
        if value is not None:
            self.write(span_of(box).address, value, box)
        return box

    def write(self, address: int, value: Value, holder: Box | None) -> None:
        """Store into memory that is still zero."""
        raise Misfit("has no value that Rune can make")

    def replace(self, address: int, value: Value, holder: Box | None) -> None:
        """Store into memory that is in use, leaving it as it was if the value does not fit."""
        self.write(address, value, holder)

    def plain(self, address: int, holder: Box) -> Value:
        """The value, with structs and arrays copied into objects and lists."""
        return self.read(address, holder)

    def text(self, address: int, holder: Box) -> str:
        """The value as it is shown inside another."""
        return brief(self.read(address, holder))

    def copied_back(self, address: int, holder: Box, old: Value) -> Value:
        """What takes the place of `old`, which was written here before a call. Containers are updated in place."""
        return old if self.is_const else self.plain(address, holder)

    @property
    def passed_as(self) -> backend.CffiType:
        """cffi's type for passing it by value."""
        if isinstance(self.type, Void):
            return backend.VOID
        raise RuneError(f"a value of the type '{self.type}' cannot be passed")

    def to_raw(self, value: Value, held: list[Value]) -> backend.Raw:
        """A number, or an address: for a struct, that of its bytes. `held` gets what must outlive its use."""
        raise Misfit("has no value that Rune can pass")

    def taken_from(self, box: Box) -> Value:
        """The value in what `make` gave."""
        return self.read(span_of(box).address, box)


class SignatureKind(CKind):
    """That of a function, which has no values: only pointers to it do."""

    type: Signature


def _without_const(type: CType) -> CType:
    if isinstance(type, Array):
        return type.but(const=False, item=_without_const(type.item))
    return type.but(const=False)
