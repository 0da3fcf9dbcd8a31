"""How a subject is declared, what its comment says, and where that stands."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from rune._native import Function, Routine, routine_of
from rune.editor import subjects
from rune.editor.subjects import FieldOf, ScriptFunction, Written
from rune.ffi import listing
from rune.ffi.header import declarations
from rune.ffi.header.comments import Comments
from rune.ffi.header.declarations import Declaration
from rune.ffi.header.model import CType, Record
from rune.ffi.header.unit import Unit
from rune.syntax import tree

if TYPE_CHECKING:
    from rune.editor.subjects import Subject
    from rune.errors import Place


class Parameter(NamedTuple):
    name: str  # As a named argument has it.
    spelling: str  # As the signature has it.


class Describer:
    def __init__(self, unit: Unit, comments: Comments) -> None:
        self._unit, self._comments = unit, comments

    def signature(self, subject: Subject, name: str) -> str:
        """How it is declared, if it is a function or comes from C; otherwise empty."""
        subject = subjects.declared(subject)
        if isinstance(subject, Declaration):
            return listing.signature(self._unit, subject)
        if isinstance(subject, FieldOf | CType):
            return (subject.field.type if isinstance(subject, FieldOf) else subject).spell(name)
        spellings = [parameter.spelling for parameter in parameters_of(subject)]
        return f"{name}({', '.join(spellings)})" if spellings or isinstance(subject, ScriptFunction) else ""

    def summary(self, subject: Subject, name: str) -> str:
        """The same on one line, for a list. A struct's body is left out, since its comments take long to read."""
        if isinstance(subject, declarations.TypeName) and isinstance(subject.type, Record):
            return subject.type.name if subject.type.tag else "union" if subject.type.is_union else "struct"
        return " ".join(self.signature(subject, name).split())

    def comment(self, subject: Subject) -> str:
        subject = subjects.declared(subject)
        if isinstance(subject, ScriptFunction):
            return comment_above(Written(subject.script, subject.node.at))
        if isinstance(subject, FieldOf) and (record := self._declaration_of(subject)):
            return self._comments.on_fields(record, [subject.field.name])[0]
        return self._comments.on(subject) if isinstance(subject, Declaration) else ""

    def place(self, subject: Subject) -> Place | None:
        """That of its name in a header."""
        if isinstance(subject, FieldOf) and (record := self._declaration_of(subject)):
            return self._comments.place(record, subject.field.name)
        return self._comments.place(subject, subject.name.split()[-1]) if isinstance(subject, Declaration) else None

    def _declaration_of(self, field: FieldOf) -> Declaration | None:
        return self._unit.lookup(field.record.name)


def parameters_of(subject: Subject) -> list[Parameter]:
    if signature := subjects.signature_of(subject):
        declared = zip(signature.parameters, signature.names, strict=True)
        fixed = [Parameter((name or "").lstrip("_"), type.spell(name or "")) for type, name in declared]
        return fixed + [Parameter("", "...")] * signature.variadic
    if isinstance(subject, declarations.Macro):
        fixed = [Parameter(name.lstrip("_"), name) for name in subject.parameters]
        return fixed + [Parameter("", "...")] * subject.variadic
    if isinstance(subject, ScriptFunction):
        return [Parameter(name.text, _as_written(subject, name)) for name in subject.node.parameters]
    routine = routine_of(subject) if isinstance(subject, Function) else subject
    return [Parameter(name, name) for name in routine.parameters] if isinstance(routine, Routine) else []


def _as_written(function: ScriptFunction, parameter: tree.Name) -> str:
    """With its default."""
    if not function.node.defaults or parameter.mark:
        return parameter.text
    text = function.script.text
    start = text.index(parameter.at)
    return " ".join(text.whole[start : text.next_outside(start, ",)")].split())


def comment_above(place: Written) -> str:
    """The lines of `//` right above it."""
    rows: list[str] = []
    for number in range(place.at[0] - 1, 0, -1):
        row = place.script.text.line(number).strip()
        if not row.startswith("//"):
            break
        rows.append(row.lstrip("/").removeprefix(" "))
    return "\n".join(reversed(rows))
