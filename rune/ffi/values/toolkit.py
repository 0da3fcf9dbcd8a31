"""`C`, the object with the functions for making, reading and owning C values."""

from __future__ import annotations

from rune._native import (
    List,
    Object,
    contains,
    count_of,
    data_of,
    expose,
    kind_of,
    make_box,
    poke,
    uncounted,
    with_shortcut,
)
from rune.errors import RuneError, suggestion
from rune.ffi.values import ownership, reading
from rune.ffi.values.casts import cast
from rune.ffi.values.errno import read_errno, write_errno
from rune.ffi.values.function_pointers import is_callable
from rune.ffi.values.kinds import Misfit, address_of, decay_function, needs
from rune.ffi.values.numbers import marked_kind
from rune.ffi.values.places import PlaceKind
from rune.ffi.values.registry import builtin_kind, kind_for
from rune.ffi.values.types import TYPE, new_value
from rune.runtime.calls import builtin, named_arguments
from rune.runtime.showing import brief
from rune.runtime.values import Kind, encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from rune._native import Box, Function
    from rune.ffi.header.model import CType
    from rune.runtime.values import Value

_BUFFER = builtin_kind("unsigned char").array


class _Typed:
    """The functions that take a type, which may be text for `parse` to read."""

    def __init__(self, parse: Callable[[str], CType], known: dict[str, Any]) -> None:
        self._parse, self._known = parse, known

    def _kind(self, type: Value) -> Any:
        if isinstance(type, str):
            return self._known.get(type) or self._known.setdefault(type, kind_for(self._parse(type)))
        if kind_of(type) is not TYPE:
            raise needs('a type, or C text such as "int *"', type)
        return data_of(type)

    def new(self, type: Value, start: Value = None) -> Box:
        return new_value(self._kind(type), start)

    def array(self, type: Value, contents: Value) -> Box:
        return _array(self._kind(type).with_const(False).array, contents)

    def cast(self, type: Value, value: Value) -> Value:
        kind = self._kind(type)
        try:
            return cast(kind.with_const(False), value)
        except Misfit as misfit:
            raise misfit.at(f"'{kind.type}'") from None

    def sizeof(self, subject: Value) -> int:
        kind = kind_of(subject)
        if isinstance(kind, PlaceKind) and kind.name == "array":
            return int(kind_of(subject).count_in(subject) * kind.target.size)
        return int(self._kind_or_type_of(subject).require_size())

    def alignof(self, subject: Value) -> int:
        kind = self._kind_or_type_of(subject)
        (kind.target if kind.name == "array" else kind).require_size()
        return int(kind.type.align)

    def _kind_or_type_of(self, subject: Value) -> Any:
        return (
            kind_of(subject) if isinstance(kind_of(subject), PlaceKind) else marked_kind(subject) or self._kind(subject)
        )

    def offsetof(self, type: Value, path: Value) -> int:
        """The path is a field, or as in C a way into one: "corners[2].x"."""
        if not isinstance(path, str):
            raise needs("the name of a field", path)
        kind, offset = self._kind_or_type_of(type), 0
        for step in path.replace("[", ".").replace("]", "").split("."):
            if kind.name == "array" and step.isdecimal():
                kind, distance = kind.target, int(step) * kind.target.size
            elif kind.name == "struct":
                record, (kind, distance) = kind.type, kind.field(step)
                if record.field(step).bit_width is not None:
                    raise Misfit(f"cannot give the offset of '{step}', which is a bit-field")
            else:
                raise Misfit(f"cannot select '{step}' from '{kind.type}', which is no struct or union")
            offset += distance
        return offset


def _array(kind: Any, contents: Value) -> Box:
    if isinstance(contents, int) and not isinstance(contents, bool) and contents >= 0:
        box: Box = kind.allocated(contents)
        return box
    if contents is None or isinstance(contents, int | float):
        raise needs("a count from 0, or a list", contents)
    return new_value(kind, contents)


def _buffer(contents: Value) -> Box:
    return _array(_BUFFER, encode(contents) if isinstance(contents, str) else contents)


def _address(value: Value) -> int:
    pointer = decay_function(value)
    if pointer is not None and not isinstance(kind_of(pointer), PlaceKind):
        raise needs("a pointer, an array, a struct or a C function", value)
    return 0 if pointer is None else address_of(pointer)


def _callback(function: Value) -> Value:
    from rune.ffi.values.callbacks import scoped

    if not is_callable(function):
        raise needs("a function", function)
    return scoped(function)


def _member(name: str, body: Callable[..., Value], parameters: str, known: dict[str, Any]) -> Function:
    """`parameters` has a `?` after each that can be left out."""
    names = parameters.replace("?", "").split()
    least, most = len(names) - parameters.count("?"), len(names)

    def call(first: Value, second: Value = None, third: Value = None) -> Value:
        try:
            if most == 1:
                return body(first)
            # `C.new (T, init)`, with a space, passes one list.
            if type(first) is List and second is None and least <= count_of(first) <= most:
                return body(*first)
            if type(first) is Object and second is None and least == 1 and contains(first, names[0]):
                return body(*named_arguments(f"'C.{name}'", names, first, least))
            return body(first, second) if most == 2 else body(first, second, third)
        except Misfit as misfit:
            raise misfit.at(f"C.{name}") from None

    quick = with_shortcut(name, _BUFFER.target if name == "buffer" else known, call)
    return builtin(f"C.{name}", quick, *names, least=least)


class _Toolkit(Kind):
    name = "object"

    def __init__(self, parse: Callable[[str], CType], known: dict[str, Any]) -> None:
        typed = _Typed(parse, known)
        bodies: dict[str, tuple[Callable[..., Value], str]] = {
            "new": (typed.new, "T init?"),
            "array": (typed.array, "T n"),
            "buffer": (_buffer, "n"),
            "string": (reading.text_in, "p n?"),
            "bytes": (reading.bytes_in, "p n?"),
            "object": (reading.plain_copy, "x"),
            "cast": (typed.cast, "T x"),
            "sizeof": (typed.sizeof, "T"),
            "alignof": (typed.alignof, "T"),
            "offsetof": (typed.offsetof, "T field"),
            "address": (_address, "p"),
            "own": (ownership.own, "p release needs?"),
            "release": (ownership.release, "p"),
            "callback": (_callback, "f"),
            "handle": (ownership.handle, "x"),
            "from_handle": (ownership.from_handle, "p"),
        }
        self._members = {name: _member(name, *body, known) for name, body in bodies.items()}

    def get(self, box: Box, key: Value) -> Value:
        member = self._members.get(key)
        if member is not None:
            poke(box, key, member)
            return member
        if key == "errno":
            return read_errno()
        advice = suggestion(key, self.keys(box)) if isinstance(key, str) else ""
        raise RuneError(f"C has no member {brief(key)}{advice or '; it has ' + ', '.join(self.keys(box))}")

    def set(self, box: Box, key: Value, value: Value) -> None:
        if key != "errno":
            raise RuneError(f"cannot assign to {brief(key)} of C; only C.errno can be set")
        write_errno(value)

    def keys(self, box: Box) -> list[Value]:
        return [*self._members, "errno"]

    def walk(self, box: Box) -> None:
        return None


def make_toolkit(parse: Callable[[str], CType], known: dict[str, Any]) -> Box:
    """`known` remembers the kinds that text has named. Its owner clears it when a header may have changed them."""
    return expose(uncounted(make_box(_Toolkit(parse, known), None)))
