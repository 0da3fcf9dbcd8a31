"""What a name or a member stands for, found without running code, compiling, or reading C's memory.

The answer is a *subject*: a Rune value, a header's declaration, a field, a namespace, a script's function, or a C
type, which stands for any value of that type. What cannot be known that way is None, which like null has no members.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from rune._native import Function, List, Object, Routine, count_of, data_of, keys_of, kind_of, routine_of
from rune.ffi.c_object import CObjectKind
from rune.ffi.header import declarations
from rune.ffi.header.model import Array, CType, Field, Pointer, Record, Signature
from rune.ffi.header.unit import Unit
from rune.ffi.marshal.c_kind import CKind
from rune.ffi.marshal.type_values import TYPE
from rune.runtime.maps import own_keys, own_member
from rune.runtime.members import BYTES_MEMBERS, LIST_MEMBERS, STRING_MEMBERS
from rune.runtime.scopes import SCOPE
from rune.syntax import tree
from rune.syntax.items import At

if TYPE_CHECKING:
    from rune.editor.scripts import Script
    from rune.runtime.values import Value

    Subject = Value


class Written(NamedTuple):
    """A place in a script."""

    script: Script
    at: At


class ScriptFunction(NamedTuple):
    script: Script
    node: tree.Function


class FieldOf(NamedTuple):
    record: Record  # The nearest around it that has a name.
    field: Field


class Namespace:
    """Names with their subjects: those in sight at some place, or the members of something."""

    def names(self) -> Iterable[str]:
        raise NotImplementedError

    def named(self, name: str) -> Subject:
        raise NotImplementedError

    def written(self, name: str) -> Written | None:
        """Where a script declares it."""
        return None


class HeaderObject(Namespace):
    def __init__(self, unit: Unit) -> None:
        self.unit = unit

    def names(self) -> Iterable[str]:
        return self.unit.keys()

    def named(self, name: str) -> Subject:
        return self.unit.lookup(name)


def member(holder: Subject, key: str | int) -> Subject:
    if (type := c_type(holder)) is not None:
        return _part_of(holder, type, key)
    if isinstance(holder, Namespace):
        return holder.named(key) if isinstance(key, str) else None
    if isinstance(holder, Object):
        return holder[key]
    if isinstance(holder, List) and isinstance(key, int):
        return holder[key] if key < count_of(holder) else None
    if isinstance(holder, List | Function):
        return own_member(holder, key) or _built_in_members(holder).get(key)
    kind = kind_of(holder)
    if kind is None:
        return _built_in_members(holder).get(key)
    if kind.name == "header":
        return data_of(holder).unit.lookup(key)
    # Selecting from any other box, such as a lazy object, may run code.
    is_plain = kind is SCOPE or kind.name == "thread" or is_c_object(holder)
    return holder[key] if is_plain and key in members_of(holder) else None


def members_of(subject: Subject) -> list[Subject]:
    if (type := c_type(subject)) is not None:
        record = record_behind(type)
        return [*(record.fields if record else ()), *["count"] * isinstance(type, Array)]
    if isinstance(subject, Namespace):
        return list(subject.names())
    if isinstance(subject, Object):
        return keys_of(subject)
    if isinstance(subject, str | bytes):
        return ["length", *["code"] * isinstance(subject, str), *_built_in_members(subject)]
    if isinstance(subject, List):
        return ["count", "last", *LIST_MEMBERS, *own_keys(subject)]
    if isinstance(subject, Function):
        return own_keys(subject)
    kind = kind_of(subject)
    if kind is None or kind.name not in ("object", "header", "thread"):
        return []
    return [*kind.keys(subject), *(("live", "result") if kind.name == "thread" else ())]


def _built_in_members(value: Subject) -> dict[Subject, Subject]:
    tables = {List: LIST_MEMBERS, str: STRING_MEMBERS, bytes: BYTES_MEMBERS}
    return next((table for sort, table in tables.items() if isinstance(value, sort)), {})


def is_c_object(subject: Subject) -> bool:
    return isinstance(kind_of(subject), CObjectKind)


def is_callable(subject: Subject) -> bool:
    return isinstance(subject, Function | Routine | ScriptFunction | declarations.Function | declarations.Macro)


def built_in_name(subject: Subject) -> str:
    """Such as "include" or "C.cast"."""
    return routine_of(subject).name if isinstance(subject, Function) else ""


def declared(subject: Subject) -> Subject:
    """A C function that a variable holds is described by its declaration."""
    info = routine_of(subject).info if isinstance(subject, Function) else None
    return getattr(info, "declaration", None) or subject


def c_type(subject: Subject) -> CType | None:
    """That of a C value."""
    if isinstance(subject, FieldOf):
        return subject.field.type
    if isinstance(subject, declarations.Variable):
        return subject.type
    kind = kind_of(subject)
    return kind.type_of(subject) if isinstance(kind, CKind) else subject if isinstance(subject, CType) else None


def named_type(subject: Subject) -> CType | None:
    """The type that a type's name or value stands for."""
    if isinstance(subject, declarations.TypeName):
        return subject.type
    type: CType | None = data_of(subject).type if kind_of(subject) is TYPE else None
    return type


def signature_of(subject: Subject) -> Signature | None:
    """That of a C function, or of a pointer to one."""
    if isinstance(function := declared(subject), declarations.Function):
        return function.type
    type = c_type(subject)
    return type.target if isinstance(type, Pointer) and isinstance(type.target, Signature) else None


def record_behind(type: CType | None) -> Record | None:
    """The struct whose fields a value of this type has."""
    if isinstance(type, Pointer):
        type = type.target
    elif isinstance(type, Array) and type.length == 1:
        type = type.item
    return type.completed() or type if isinstance(type, Record) else None


def item_of(type: CType | None) -> CType | None:
    return type.target if isinstance(type, Pointer) else type.item if isinstance(type, Array) else None


def _part_of(holder: Subject, type: CType, key: str | int) -> Subject:
    if isinstance(key, int):
        return item_of(type)
    record = record_behind(type)
    field = record.field(key) if record else None
    if record is None or field is None:
        return None
    is_inline = isinstance(holder, FieldOf) and not (record.tag or record.typedef_name)
    return FieldOf(holder.record if is_inline else record, field)
