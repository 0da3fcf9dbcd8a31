"""C types, with the sizes and offsets that the compiler gives them. `declarations` has the things that bear names.

A type never changes once it is made. A typedef or a `const` is no wrapper: it is a copy of the type, of the same
class, with `alias` or `const` set, so `isinstance` always sees through it. Types compare and hash as objects; use
`identity` or `same_type` to compare what they mean.
"""

from __future__ import annotations

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any, Self

POINTER_SIZE = 8
ON_X86 = os.uname().machine == "x86_64"
# The largest alignment that a scalar needs, which is also what `malloc` gives.
BIGGEST_ALIGNMENT = 16
# Other libraries than ICU have a `UChar` that is a byte.
_CODE_UNIT_SIZES = {"char16_t": 2, "char32_t": 4, "UChar": 2}


class CType:
    """What every type has. `str(type)` is its C spelling, with the typedef names that the header used."""

    #: In bytes. None for void, a function, an array with no length, and a struct or union with no known layout.
    size: int | None = None
    align = 1
    #: For an array, this is its items' `const`.
    const = False
    #: The typedef name that this type was written as, if any.
    alias: str | None = None
    #: Whether libffi can pass and return it by value. Where it cannot, `Linker.caller` and `Linker.trampoline` can.
    passable = False
    #: How a builtin type, or a struct, union or enum, is spelled without a typedef.
    name = ""
    #: How the cache refers to it; only types that came from a header have one.
    code: Any = None
    _const_in_alias = False

    @property
    def identity(self) -> str:
        """Equal for types that are the same apart from qualifiers and typedef names, in any two Units.

        Two different `struct point`s differ in it, but so do an opaque struct and its completed self, and an enum
        and its integer type: `same_type` accepts those.
        """
        return self.name

    def spell(self, declarator: str = "") -> str:
        """The C declaration of `declarator` with this type: `char *argv[]` for "argv"."""
        if self.alias is None:
            return self._spell(declarator)
        return f"{'const ' * (self.const and not self._const_in_alias)}{self.alias} {declarator}".rstrip()

    def _spell(self, declarator: str) -> str:
        return f"{'const ' * self.const}{self.name} {declarator}".rstrip()

    def but(self, **changes: object) -> Self:
        """A copy with some attributes changed."""
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__dict__, **changes)
        return copy

    def named(self, alias: str) -> Self:
        return self.but(alias=alias, _const_in_alias=self.const)

    def as_const(self) -> Self:
        return self.but(const=True)

    def __str__(self) -> str:
        return self.spell().replace(" [", "[")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self}>"


class Void(CType):
    name = "void"
    passable = True


class Integer(CType):
    """`name` is a key of BUILTINS, such as "unsigned long", "char", "_Bool" or "__int128"."""

    size: int
    #: Whether it was written as `wchar_t`, or as a typedef of that.
    is_wide_char = False
    #: Whether it was written as `char16_t`, `char32_t` or ICU's `UChar`, or as a typedef of one.
    is_code_unit = False

    def __init__(self, name: str, size: int, signed: bool) -> None:
        self.name, self.size, self.align, self.signed = name, size, size, signed
        self.is_bool = name == "_Bool"
        self.is_plain_char = name == "char"
        #: Whether it is one of the three `char` types.
        self.is_char = name.endswith("char")
        self.passable = size <= POINTER_SIZE
        self.lowest = -(1 << 8 * size - 1) if signed else 0
        self.highest = 1 if self.is_bool else (1 << 8 * size - signed) - 1

    def named(self, alias: str) -> Self:
        is_code_unit = self.is_code_unit or _CODE_UNIT_SIZES.get(alias) == self.size
        return super().named(alias).but(is_wide_char=self.is_wide_char or alias == "wchar_t", is_code_unit=is_code_unit)


class Enum(Integer):
    """An integer whose `name` is "enum tag". `base` is the plain integer type that holds it."""

    def __init__(self, tag: str | None, base: Integer, enumerators: Sequence[tuple[str, int]] = ()) -> None:
        super().__init__(base.name, base.size, base.signed)
        #: The value of each name, in the header's order.
        self.enumerators = dict(enumerators)
        self.name = f"enum {tag}" if tag else base.name
        self.tag, self.base, self.is_char, self.is_plain_char = tag, base, False, False


class Float(CType):
    """A real floating type. `format` says how it is stored, whatever its `name` (`_Float64` is a "double").

    Only the formats "float", "double" and "long double" are passable. The others are "binary16", "bfloat16",
    "binary128" and "decimal".
    """

    size: int

    def __init__(self, name: str, size: int, format: str) -> None:
        self.name, self.size, self.align, self.format = name, size, size, format
        self.passable = format in ("float", "double", "long double")


class Complex(CType):
    """Two of `part` in a row: the real part, then the imaginary one."""

    size: int

    def __init__(self, part: Float | Integer) -> None:
        self.name, self.size, self.align, self.part = f"{part.name} _Complex", 2 * part.size, part.align, part


class Pointer(CType):
    """`target.const` tells whether C may write through it. A function pointer's target is a `Signature`."""

    size: int = POINTER_SIZE
    align = POINTER_SIZE
    passable = True
    #: For a parameter written as an array: its count of items, and whether `static` demands them all.
    least, is_required = 0, False
    #: For `T a[n]` and `T m[rows][columns]`: the names that stand for its lengths.
    length_names: Sequence[str] = ()
    #: Whether that array is a type with a name, such as `uuid_t`.
    is_array_typedef = False
    #: For a parameter that is a transparent union: what its other members point to.
    other_targets: Sequence[CType] = ()

    def __init__(self, target: CType) -> None:
        self.target = target

    @property
    def identity(self) -> str:
        return self.target.identity + "*"

    def _spell(self, declarator: str) -> str:
        inner = f"*{'const ' * self.const}{declarator}".rstrip()
        binds_tighter = isinstance(self.target, (Array, Signature)) and self.target.alias is None
        return self.target.spell(f"({inner})" if binds_tighter else inner)


class Array(CType):
    """`length` is None for `T[]`: a flexible array member, or a variable whose length the header does not give."""

    def __init__(self, item: CType, length: int | None) -> None:
        self.item, self.length, self.align, self.const = item, length, item.align, item.const
        self.size = None if length is None or item.size is None else length * item.size

    @property
    def identity(self) -> str:
        return f"{self.item.identity}[{self.length}]"

    def as_const(self) -> Self:
        return self.but(const=True, item=self.item.as_const())

    def _spell(self, declarator: str) -> str:
        return self.item.spell(f"{declarator}[{'' if self.length is None else self.length}]")


class Vector(CType):
    """A SIMD vector: stored like an array, but passed by value."""

    size: int

    def __init__(self, item: Integer | Float, length: int) -> None:
        self.item, self.length, self.size = item, length, item.size * length
        self.align = self.size if ON_X86 else min(self.size, BIGGEST_ALIGNMENT)
        self.name = f"{item.name} __attribute__((vector_size({self.size})))"


class Signature(CType):
    """A function's type. Array and function parameters have already become pointers.

    `names` has one entry for each of `parameters`: the name as the header wrote it, underscores and all, or None.
    `int f()` has no parameters, as in C23. `direct` tells whether libffi can make the call, or be called, unaided.
    """

    def __init__(
        self, result: CType, parameters: Sequence[CType], variadic: bool = False, names: Sequence[str | None] = ()
    ) -> None:
        self.result, self.parameters, self.variadic = result, tuple(parameters), variadic
        self.names = tuple(names) or (None,) * len(parameters)
        self.direct = result.passable and all(parameter.passable for parameter in parameters)
        # On x86-64, libffi overwrites the first floating argument when such a struct gets the last integer register.
        # It takes two parameters before it to use up the others.
        self.direct &= not any(isinstance(type, Record) and type.has_mixed_registers for type in self.parameters[2:])

    @property
    def identity(self) -> str:
        parameters = ",".join([parameter.identity for parameter in self.parameters] + ["..."] * self.variadic)
        return f"{self.result.identity}({parameters})"

    def _spell(self, declarator: str) -> str:
        parameters = [type.spell(name or "") for type, name in zip(self.parameters, self.names, strict=True)]
        return self.result.spell(f"{declarator}({', '.join(parameters + ['...'] * self.variadic) or 'void'})")


class Field:
    """A member of a struct or union, `offset` bytes from its start.

    A bit-field has a `bit_width` (None otherwise), and starts `bit_offset` bits (0 to 7) above the lowest bit of the
    byte at `offset`. Read `(bit_offset + bit_width + 7) // 8` bytes there as a little-endian integer, then shift and
    mask: a load of the field's whole type could run past the end of a packed struct.
    """

    __slots__ = ("bit_offset", "bit_width", "name", "offset", "type")

    def __init__(self, name: str, type: CType, position: int, bit_width: int | None) -> None:
        self.name, self.type, self.bit_width = name, type, bit_width
        self.offset, self.bit_offset = divmod(position, 8)

    def moved(self, distance: int) -> Field:
        return Field(self.name, self.type, 8 * (self.offset + distance) + self.bit_offset, self.bit_width)


class Record(CType):
    """A struct or union. While `size` is None it is opaque and has no fields.

    If it is `passable`, it is a struct whose `members` all have names, are no bit-fields, and lie where their own
    alignments put them; so libffi works out the same layout from their types alone.
    """

    #: Why a struct that the header does define has no layout here, with the file and line.
    problem: str | None = None
    #: C text that names it in compiled code, even if it has no tag; None where C has no way to name it.
    reference: str | None = None
    #: A digest of the layout, empty while it is opaque.
    fingerprint = ""
    #: Whether a call may pass it in one integer register and one floating register.
    has_mixed_registers = False

    def __init__(
        self, is_union: bool, tag: str | None, typedef_name: str | None, read: Callable[[str], list[Field]]
    ) -> None:
        self.is_union, self.tag, self.typedef_name = is_union, tag, typedef_name
        keyword = "union" if is_union else "struct"
        self.name = f"{keyword} {tag}" if tag else typedef_name or f"{keyword} {{...}}"
        self._read = read
        #: For an opaque one: gives its definition, if a header that was included later has that.
        self.completed: Callable[[], Record | None] = lambda: None
        self._members: list[Field] | None = None
        self._fields: dict[str, Field] | None = None

    @property
    def identity(self) -> str:
        return f"{self.name}#{self.fingerprint}"

    @property
    def display_name(self) -> str:
        """What a value prints under: a typedef name, else the bare tag, else "struct" or "union"."""
        return self.typedef_name or self.tag or ("union" if self.is_union else "struct")

    @property
    def members(self) -> list[Field]:
        """The members as declared. An anonymous struct or union is one member, named "". Padding bits are left out."""
        if self._members is None:
            self._members = self._read("members")
        return self._members

    @property
    def fields(self) -> dict[str, Field]:
        """Every field that C can select, in order: those of anonymous members too, at their offsets in this record."""
        if self._fields is None:
            self._fields = {field.name: field for field in self._flattened(first_of_unions=False)}
        return self._fields

    def field(self, name: str) -> Field | None:
        """What `value.name` selects in C: one of `fields`, or a nested field that a macro names, as `st_mtime` is."""
        return self.fields.get(name) or next((field for field in self._read("shortcuts") if field.name == name), None)

    @property
    def positional(self) -> list[Field]:
        """The fields that a flat list of values fills, in order: as in C, a union takes only its first member."""
        return self._flattened(first_of_unions=True)

    def _flattened(self, first_of_unions: bool) -> list[Field]:
        fields = []
        for member in self.members[:1] if first_of_unions and self.is_union else self.members:
            if not member.name and isinstance(member.type, Record):
                fields += [inner.moved(member.offset) for inner in member.type._flattened(first_of_unions)]
            else:
                fields.append(member)
        return fields


def same_type(one: CType, other: CType) -> bool:
    """Whether C takes these for one type, qualifiers aside. They may come from different Units."""
    if isinstance(one, Record) and isinstance(other, Record):
        either_opaque = not one.fingerprint or not other.fingerprint
        return one.name == other.name and (either_opaque or one.fingerprint == other.fingerprint)
    if isinstance(one, Pointer) and isinstance(other, Pointer):
        return same_type(one.target, other.target)
    if isinstance(one, Array) and isinstance(other, Array):
        return same_type(one.item, other.item) and (one.length == other.length or None in (one.length, other.length))
    if isinstance(one, Signature) and isinstance(other, Signature):
        same_shape = (one.variadic, len(one.parameters)) == (other.variadic, len(other.parameters))
        return same_shape and all(map(same_type, (one.result, *one.parameters), (other.result, *other.parameters)))
    if isinstance(one, Enum) != isinstance(other, Enum):
        return getattr(one, "base", one).identity == getattr(other, "base", other).identity
    return one.identity == other.identity


def decayed(type: CType) -> CType:
    """The type that a value has once it is passed: arrays and functions become pointers."""
    if isinstance(type, Array):
        return Pointer(type.item)
    return Pointer(type) if isinstance(type, Signature) else type


def is_function_pointer(type: CType | None) -> bool:
    return isinstance(type, Pointer) and isinstance(type.target, Signature)


def is_char(type: CType) -> bool:
    return isinstance(type, Integer) and type.is_char


def is_wide_char(type: CType) -> bool:
    """Whether it holds text as UTF-16 or UTF-32, as its size says."""
    return isinstance(type, Integer) and (type.is_wide_char or type.is_code_unit)


def holds_bytes(item: CType) -> bool:
    return is_char(item) or isinstance(item, Void)


def is_text(type: CType) -> bool:
    """Whether a result of this type becomes a string."""
    target = type.target if isinstance(type, Pointer) else None
    return isinstance(target, Integer) and target.is_plain_char and target.const


def _builtins() -> dict[str, CType]:
    types = [Void(), Integer("_Bool", 1, False), Integer("char", 1, ON_X86), Integer("signed char", 1, True)]
    types.append(Integer("unsigned char", 1, False))
    for name, size in ("short", 2), ("int", 4), ("long", 8), ("long long", 8), ("__int128", 16):
        types += Integer(name, size, True), Integer(f"unsigned {name}", size, False)
    for format, size, names in (
        ("float", 4, ["float", "_Float32"]),
        ("double", 8, ["double", "_Float64", "_Float32x"]),
        ("long double", 16, ["long double", "_Float64x", "__float80"]),
        ("binary128", 16, ["_Float128", "__float128"]),
        ("binary16", 2, ["_Float16", "__fp16"]),
        ("bfloat16", 2, ["__bf16"]),
        ("decimal", 4, ["_Decimal32"]),
        ("decimal", 8, ["_Decimal64"]),
        ("decimal", 16, ["_Decimal128"]),
    ):
        types += [Float(name, size, format) for name in names]
    for type in types:
        type.code = type.name
    return {type.name: type for type in types}


#: The types that C has without any header, by their usual spelling: "void", "unsigned long", "long double".
BUILTINS = _builtins()
VOID = BUILTINS["void"]
