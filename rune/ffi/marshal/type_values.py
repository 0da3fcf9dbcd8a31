"""C types as values, which make memory when they are called."""

from __future__ import annotations

from rune._native import List, Object, data_of, expose, kind_of, list_from, make_box, poke, uncounted, with_fast_path
from rune.ffi.header.model import Enum
from rune.ffi.marshal.aggregates import INITIALISER, AggregateKind
from rune.ffi.marshal.c_kind import Misfit
from rune.ffi.marshal.records import RecordKind
from rune.runtime.calls import bind, variadic_builtin
from rune.runtime.spreading import spread
from rune.runtime.values import Kind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from rune._native import Box
    from rune.ffi.marshal.c_kind import CKind
    from rune.runtime.values import Value


class _TypeKind(Kind):
    """Its data is the kind of the type's values."""

    name = "type"

    def entry(self, box: Box, count: int) -> Callable[..., Value]:
        """Later calls find the function by its link."""
        kind = data_of(box)
        construct = with_fast_path("type", kind, bind(_construct, kind))
        poke(expose(box), "call", variadic_builtin(str(kind.type), construct))
        return construct

    def keys(self, box: Box) -> list[Value]:
        type = data_of(box).type
        return list(type.enumerators if isinstance(type, Enum) else getattr(type, "fields", ()))

    def show(self, box: Box) -> str:
        return f"<type {data_of(box).type}>"


TYPE = _TypeKind()


def type_value(kind: CKind) -> Box:
    return uncounted(make_box(TYPE, kind, (TYPE.name, kind.type.identity)))


def new_value(kind: CKind, start: Value) -> Box:
    try:
        return (kind.with_const(False) if kind.is_const else kind).make(start)
    except Misfit as misfit:
        if type(start) is List and not isinstance(kind, AggregateKind) and kind.name != "pointer" and kind.size > 0:
            misfit.message += "; C.array makes an array from a list"
        raise misfit.at(str(kind.type)) from None


def _construct(kind: CKind, *arguments: Value) -> Box:
    is_whole = len(arguments) == 1 and (not isinstance(kind, AggregateKind) or _fills(kind, arguments[0]))
    return new_value(kind, arguments[0] if is_whole else list_from(spread(arguments)) if arguments else None)


def _fills(kind: CKind, value: Value) -> bool:
    """Whether a lone argument stands for all of a struct or array, rather than for its first field or item."""
    if value is None or type(value) is List or kind_of(value) is INITIALISER:
        return True
    if isinstance(kind, RecordKind):
        return type(value) is Object or kind.accepts(value)
    return isinstance(value, str | bytes) or (kind_of(value) is not None and kind_of(value).name == "array")
