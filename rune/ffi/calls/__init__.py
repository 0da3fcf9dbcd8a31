"""Calls in both directions: functions, `...`, macros and callbacks."""

from rune.ffi.header.model import Pointer
from rune.ffi.marshal.pointers import PointerKind
from rune.ffi.marshal.registry import define_function_pointers, kind_for


def _function_pointer_kind(type: Pointer) -> PointerKind:
    from rune.ffi.calls.function_pointers import FunctionPointerKind

    return FunctionPointerKind(type, kind_for)


define_function_pointers(_function_pointer_kind)
