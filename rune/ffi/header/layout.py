"""Where the members of a struct or union lie, by the System V rules as gcc and clang extend them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from rune.base import cache
from rune.ffi.header.literals import NotUnderstood
from rune.ffi.header.model import ON_X86, Array, CType, Float, Integer, Pointer, Record, Signature

# libffi is told of an array in a struct item by item, which takes time and memory for a long one.
LARGEST_PASSABLE_STRUCT = 1024
# The sizes of struct that a call passes in two registers.
TWO_REGISTERS = range(9, 17)


class Member(NamedTuple):
    #: "" for an anonymous struct or union, and for padding bits.
    name: str
    type: CType
    width: int | None
    packed: bool
    #: What `aligned` or `_Alignas` asks for, or 0.
    aligned: int


class Rules(NamedTuple):
    is_union: bool
    #: What `aligned` on the struct itself asks for, or 0.
    aligned: int
    #: The limit that `#pragma pack` sets.
    pack: int | None
    is_clang: bool

    def capped(self, align: int) -> int:
        return min(align, self.pack or align)


def lay_out(members: Sequence[Member], rules: Rules) -> dict[str, Any]:
    """The attributes of the `Record` with these members, as `Table` keeps them."""
    placed, end, align = [], 0, max(rules.aligned, 1)
    for member in members:
        place = _place_plain if member.width is None else _place_bits
        position, bits, member_align = place(member, 0 if rules.is_union else end, rules)
        end, align = max(end, position + bits), max(align, member_align)
        if member.name or member.width is None:
            placed.append((member, position))
    size = _round_up(end, 8 * align) // 8
    outline = [(member.name.strip("_"), _outline(member.type), at, member.width) for member, at in placed]
    is_natural = not rules.is_union and align == max((rules.capped(m.type.align) for m in members), default=0)
    return {
        "size": size,
        "align": align,
        "members": [(member.name, member.type.code, at, member.width) for member, at in placed],
        "fingerprint": cache.digest(ascii((size, align, outline)).encode()).hex(),
        "has_mixed_registers": ON_X86 and size in TWO_REGISTERS and len(_kinds([m.type for m in members])) > 1,
        "passable": is_natural and size <= LARGEST_PASSABLE_STRUCT and all(_is_plain(m, rules) for m in members),
    }


def _round_up(number: int, step: int) -> int:
    return -(-number // step) * step


def _place_plain(member: Member, start: int, rules: Rules) -> tuple[int, int, int]:
    """The member's position and extent in bits, and the alignment that it asks of its record."""
    type = member.type
    if type.size is None and not isinstance(type, Array):
        problem = type.problem if isinstance(type, Record) else None
        raise NotUnderstood(f"its field '{member.name}' has the type '{type}', and {problem or 'that has no size'}")
    align = rules.capped(max(1 if member.packed else type.align, member.aligned))
    return _round_up(start, 8 * align), 8 * (type.size or 0), align


def _place_bits(member: Member, start: int, rules: Rules) -> tuple[int, int, int]:
    type, width = member.type, member.width or 0
    if not isinstance(type, Integer) or not 0 <= width <= 8 * type.size:
        raise NotUnderstood(f"its bit-field '{member.name}' cannot have {width} bits of '{type}'")
    if type.align != type.size:
        raise NotUnderstood(f"its bit-field '{member.name}' has a realigned type, on which compilers disagree")
    unit = 8 * type.size
    if width == 0:
        return _round_up(start, max(unit, 8 * member.aligned)), 0, 1 if ON_X86 else type.align
    position = start
    if member.aligned and not (rules.is_clang and rules.capped(member.aligned) < member.aligned):
        position = _round_up(start, 8 * rules.capped(member.aligned))
    # clang looks for a straddled boundary before it applies `aligned`, and gcc after.
    if not (member.packed or rules.pack) and (start if rules.is_clang else position) % unit + width > unit:
        position = _round_up(position, unit)
    align = rules.capped(max(1 if member.packed and not rules.pack else type.align, member.aligned))
    return position, width, align if member.name or not ON_X86 else 1


def _is_plain(member: Member, rules: Rules) -> bool:
    """Whether libffi would put the member in the same place, and class it as the compiler does."""
    type = member.type
    is_moved = member.packed or member.aligned or rules.capped(type.align) != type.align
    if not member.name or member.width is not None or is_moved:
        return False
    while isinstance(type, Array) and type.length and type.align == type.item.align:
        type = type.item
    is_long_double = isinstance(type, Float) and type.format == "long double"
    return type.passable and not is_long_double and (isinstance(type, Record) or type.align == type.size)


def _kinds(types: list[CType]) -> set[bool]:
    """Whether each scalar inside these types is floating."""
    kinds = set()
    for type in types:
        if isinstance(type, (Array, Record)):
            kinds |= _kinds([type.item] if isinstance(type, Array) else [member.type for member in type.members])
        else:
            kinds.add(isinstance(type, Float))
    return kinds


def _outline(type: CType) -> str:
    """Like `identity`, but the same whether or not the structs that it points to are complete yet."""
    if isinstance(type, Array):
        return f"{_outline(type.item)}[{type.length}]"
    if not isinstance(type, Pointer):
        return type.fingerprint if isinstance(type, Record) else type.name
    if isinstance(type.target, Record):
        return f"{type.target.tag}*"
    return "()" if isinstance(type.target, Signature) else f"{_outline(type.target)}*"
