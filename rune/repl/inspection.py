"""What a name or a member stands for, found without running code, compiling, or reading C's memory.

The answer is a *subject*: a Rune value, a header's declaration, or a C type, which stands for any value of that type.
What cannot be known that way is None, which like null has no members.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rune._native import Function, List, Object, Routine, count_of, data_of, keys_of, kind_of, routine_of
from rune.ffi.header import declarations
from rune.ffi.header.comments import Comments
from rune.ffi.header.model import Array, CType, Pointer, Record
from rune.ffi.header.unit import Unit
from rune.ffi.listing import signature
from rune.ffi.marshal.c_kind import CKind
from rune.program.names import KEYWORDS
from rune.repl.dialogue import Dialogue
from rune.runtime.maps import own_keys, own_member
from rune.runtime.members import BYTES_MEMBERS, LIST_MEMBERS, STRING_MEMBERS
from rune.runtime.scopes import SCOPE, Scope
from rune.syntax.forms import Part

Subject = Any


class Inspector:
    def __init__(self, dialogue: Dialogue) -> None:
        self._dialogue = dialogue
        self._session = dialogue.session
        self._comments = Comments()

    def names(self) -> Iterable[str]:
        """Every word that an entry can start with or use on its own."""
        yield from self._session.outside_names()
        if self._dialogue.lazy:
            yield from self._dialogue.lazy.names()
            return
        yield from KEYWORDS
        for scope in self._scopes():
            yield from scope.names()
        for meaning in self._session.facts.table.meanings.values():
            for form in meaning.starts + meaning.continues:
                yield from (element.text for element in form.pattern if element.part is Part.WORD)

    def named(self, name: str) -> Subject:
        if self._dialogue.lazy and name in self._dialogue.lazy.names():
            return None  # Reading it could run it.
        for scope in self._scopes():
            if scope.has(name):
                return scope.get(name)
        found = self._session.find(name) if self._session.is_in_prelude(name) else None
        return found[0] if found else self._unit.lookup(name)

    def member(self, holder: Subject, key: str | int) -> Subject:
        if (type := _c_type(holder)) is not None:
            return _part_of(type, key)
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
        is_plain = kind is SCOPE or kind.name == "thread" or (holder, True) == self._session.find("C")
        return holder[key] if is_plain and key in members_of(holder) else None

    def signature(self, subject: Subject, name: str) -> str:
        """How it is declared, if it is a function or comes from C; otherwise empty."""
        subject = _declared(subject)
        if isinstance(subject, declarations.Declaration):
            return signature(self._unit, subject)
        if isinstance(subject, CType):
            return subject.spell(name)
        routine = routine_of(subject) if isinstance(subject, Function) else subject
        return f"{name}({', '.join(routine.parameters)})" if isinstance(routine, Routine) and routine.parameters else ""

    def comment(self, subject: Subject) -> str:
        subject = _declared(subject)
        return self._comments.on(subject) if isinstance(subject, declarations.Declaration) else ""

    @property
    def _unit(self) -> Unit:
        return self._session.includes.unit

    def _scopes(self) -> list[Scope]:
        """The REPL's own, then those of the files that it uses."""
        used = [self._session.scope_if_run(file.path or "") for file in reversed(self._session.facts.used)]
        return [self._session.scope, *filter(None, used)]


def members_of(subject: Subject) -> list[Subject]:
    if (type := _c_type(subject)) is not None:
        record = _record_behind(type)
        return [*(record.fields if record else ()), *["count"] * isinstance(type, Array)]
    if isinstance(subject, Object):
        return keys_of(subject)
    if isinstance(subject, str | bytes):
        return ["length", *_built_in_members(subject)]
    if isinstance(subject, List):
        return ["count", *LIST_MEMBERS, *own_keys(subject)]
    if isinstance(subject, Function):
        return own_keys(subject)
    kind = kind_of(subject)
    if kind is None or kind.name not in ("object", "header", "thread"):
        return []
    return [*kind.keys(subject), *(("live", "result") if kind.name == "thread" else ())]


def _built_in_members(value: Subject) -> dict[Any, Subject]:
    tables = {List: LIST_MEMBERS, str: STRING_MEMBERS, bytes: BYTES_MEMBERS}
    return next((table for sort, table in tables.items() if isinstance(value, sort)), {})


def _declared(subject: Subject) -> Subject:
    """A C function that a variable holds is described by its declaration."""
    info = routine_of(subject).info if isinstance(subject, Function) else None
    return getattr(info, "declaration", None) or subject


def _c_type(subject: Subject) -> CType | None:
    if isinstance(subject, declarations.Variable):
        return subject.type
    kind = kind_of(subject)
    return kind.type_of(subject) if isinstance(kind, CKind) else subject if isinstance(subject, CType) else None


def _record_behind(type: CType) -> Record | None:
    """The struct whose fields a value of this type has."""
    if isinstance(type, Pointer):
        type = type.target
    elif isinstance(type, Array) and type.length == 1:
        type = type.item
    return type if isinstance(type, Record) else None


def _part_of(type: CType, key: str | int) -> CType | None:
    if isinstance(key, int):
        return type.target if isinstance(type, Pointer) else type.item if isinstance(type, Array) else None
    record = _record_behind(type)
    field = record.field(key) if record else None
    return field.type if field else None
