"""The kind of each C type, made on first use."""

from __future__ import annotations

from rune.ffi.header.model import (
    BUILTINS,
    POINTER_SIZE,
    Array,
    Complex,
    Float,
    Integer,
    Pointer,
    Record,
    Signature,
    Vector,
)
from rune.ffi.marshal.arrays import ArrayKind
from rune.ffi.marshal.c_kind import CKind, SignatureKind
from rune.ffi.marshal.numbers import BitsKind, FloatKind, IntegerKind, LongDoubleKind, RareFloatKind
from rune.ffi.marshal.pointers import PointerKind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from rune.ffi.header.model import CType
    from rune.ffi.marshal.c_kind import Resolve

_FLOAT_KINDS = {"float": FloatKind, "double": FloatKind, "long double": LongDoubleKind}
_kinds: dict[CType, CKind] = {}


def _kind_for(type: CType) -> CKind:
    return _kinds.get(type) or _kinds.setdefault(type, _new_kind(type))


#: Kinds are kept for good, so ask with a type that is: `CKind.pointer` and `CKind.array` derive others.
kind_for: Resolve = _kind_for  # type: ignore[assignment]
_make_function_pointer_kind: Callable[[Pointer], PointerKind]


def define_function_pointers(make_kind: Callable[[Pointer], PointerKind]) -> None:
    """Calling them, and making them of Rune functions, is the business of `calls`, which lies above."""
    global _make_function_pointer_kind
    _make_function_pointer_kind = make_kind


def builtin_kind(name: str) -> CKind:
    return kind_for(BUILTINS[name])


def integer_kind(name: str) -> IntegerKind:
    kind = builtin_kind(name)
    assert isinstance(kind, IntegerKind)
    return kind


def _new_kind(type: CType) -> CKind:
    if isinstance(type, Integer):
        return (BitsKind if type.size > POINTER_SIZE else IntegerKind)(type, kind_for)
    if isinstance(type, Float):
        return _FLOAT_KINDS.get(type.format, RareFloatKind)(type, kind_for)
    if isinstance(type, Pointer) and isinstance(type.target, Signature):
        return _make_function_pointer_kind(type)
    if isinstance(type, Pointer) and (type.least or (isinstance(type.target, Array) and type.target.size is None)):
        from rune.ffi.marshal.array_parameters import ArrayParameterKind

        return ArrayParameterKind(type, kind_for)
    if isinstance(type, Pointer):
        return PointerKind(type, kind_for)
    if isinstance(type, Record):
        from rune.ffi.marshal.records import RecordKind

        return RecordKind(type, kind_for)
    if isinstance(type, Array | Vector | Complex):
        return ArrayKind(type, kind_for)
    return SignatureKind(type, kind_for) if isinstance(type, Signature) else CKind(type, kind_for, "void")
