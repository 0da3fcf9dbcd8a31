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
from rune.ffi.values.arrays import ArrayKind
from rune.ffi.values.kinds import CKind
from rune.ffi.values.numbers import BitsKind, FloatKind, IntegerKind, LongDoubleKind, RareFloatKind
from rune.ffi.values.pointers import PointerKind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from rune.ffi.header.model import CType

_FLOAT_KINDS = {"float": FloatKind, "double": FloatKind, "long double": LongDoubleKind}
_kinds: dict[CType, CKind] = {}


def kind_for(type: CType) -> Any:
    """Kinds are kept for good, so ask with a type that is: `CKind.pointer` and `CKind.array` derive others."""
    return _kinds.get(type) or _kinds.setdefault(type, _new_kind(type))


def builtin_kind(name: str) -> Any:
    return kind_for(BUILTINS[name])


def _new_kind(type: CType) -> CKind:
    if isinstance(type, Integer):
        return (BitsKind if type.size > POINTER_SIZE else IntegerKind)(type, kind_for)
    if isinstance(type, Float):
        return _FLOAT_KINDS.get(type.format, RareFloatKind)(type, kind_for)
    if isinstance(type, Pointer) and isinstance(type.target, Signature):
        from rune.ffi.values.function_pointers import FunctionPointerKind

        return FunctionPointerKind(type, kind_for)
    if isinstance(type, Pointer) and (type.least or (isinstance(type.target, Array) and type.target.size is None)):
        from rune.ffi.values.array_parameters import ArrayParameterKind

        return ArrayParameterKind(type, kind_for)
    if isinstance(type, Pointer):
        return PointerKind(type, kind_for)
    if isinstance(type, Record):
        from rune.ffi.values.records import RecordKind

        return RecordKind(type, kind_for)
    if isinstance(type, Array | Vector | Complex):
        return ArrayKind(type, kind_for)
    return CKind(type, kind_for, "other" if isinstance(type, Signature) else "void")
