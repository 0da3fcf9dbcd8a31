"""Slots, which hold a variable or the value of a choice; and the memory of the structs that a function makes.

A slot's type is the join of all that is put into it. When that grows, the steps so far are out of date, and the
program is written again.
"""

from __future__ import annotations

from rune.fast.types.body import Unreachable
from rune.fast.types.checks import as_double, as_word, truth
from rune.fast.types.steps import ADDRESS, BITS, WHOLE
from rune.fast.types.values import (
    BOUNDED,
    CONST,
    INTEGER,
    IS_CONST,
    IS_LOCAL,
    IS_MORTAL,
    IS_RUNES,
    MIXED,
    MORTAL,
    NULL,
    PARTS,
    UNUSABLE,
    Type,
    Value,
    content_of,
    joined,
    mixture,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.fast.types.body import Body
    from rune.fast.types.outlines import At, Node
    from rune.fast.types.steps import Operand, Variable

LOCAL_TRAITS, LOCAL_TAG = BOUNDED | MORTAL, str(IS_LOCAL | IS_MORTAL | IS_RUNES)


def widened(b: Body, value: Value, type: Type) -> Value:
    """The value, in the parts of a type that holds it."""
    if type.sort == UNUSABLE:
        return Value(type, word=as_word(b, truth(b, value)))
    if value.sort == NULL:
        return Value(type, word=0 if PARTS[type.sort].get("word") == WHOLE else "0", absent=1, count=0)
    if type.sort == MIXED and value.sort == INTEGER:
        return Value(type, word=as_double(b, value), absent=value.absent, count=value.word, is_whole=1)
    if type.traits & CONST and content_of(value.type).is_const:
        return value.but(type, tag=b.text(BITS, f"{{0}} | {IS_CONST}", value.tag))
    return value.but(type)


def type_in(b: Body, slot: object) -> Type | None:
    return b.instance.type_in(slot)


def _variables(b: Body, slot: object, type: Type) -> dict[str, Variable]:
    known = b.slot_variables.setdefault(slot, {})
    known.update({part: b.variable(part[1]) for part in type.parts.items() if part not in known})
    return {name: known[name, c_type] for name, c_type in type.parts.items()}


def renew(b: Body, slot: object) -> None:
    """From here on it is made of other variables, so that each copy of an unrolled loop has its own."""
    b.slot_variables.pop(slot, None)


def read(b: Body, slot: object) -> Value:
    type = type_in(b, slot)
    if type is None:
        raise Unreachable
    return Value(type, **_variables(b, slot, type))


def write(b: Body, slot: object, value: Value, type: Type) -> None:
    b.instance.retype(slot, type)
    parts = widened(b, value, type).parts
    for name, variable in _variables(b, slot, type).items():
        b.copy(variable, parts[name])


def merge(b: Body, slot: object, value: Value, at: At, what: str) -> None:
    """One of the values that an expression can give. `what` names that for a refusal."""
    if b.is_reachable:
        old = b.instance.types.get(slot, value.type)
        write(b, slot, value, joined(old, value.type) or mixture(old, value.type, b.spot(at), what))


def merged(b: Body, slot: object) -> Value:
    b.go_on()
    value = read(b, slot)
    renew(b, slot)
    return value


def fresh_memory(b: Body, node: Node, size: int, align: int, may_overwrite: bool = True) -> tuple[int, Operand]:
    """The number of the node's home, and the address of a block in it that nothing still sees.

    A node in a loop runs again while variables hold what it made before, so it has a block for each, and one more.
    """
    home = b.instance.home_of(node, size, align)
    lost = b.overwritten[1] if may_overwrite and b.overwritten and b.overwritten[0] is node else None
    lows = []
    for holder in b.holders if b.loops else ():
        type = holder.type if isinstance(holder, Value) else type_in(b, holder)
        if holder != lost and type is not None and home in type.homes:
            lows.append((holder if isinstance(holder, Value) else read(b, holder)).low)
    name = b.storage(*b.instance.homes[home], len(lows) + 1)
    choices = [
        " && ".join(f"{{{at}}} != (unsigned long){name}[{index}]" for at in range(len(lows))) + f" ? {name}[{index}] : "
        for index in range(len(lows))
    ]
    return home, b.text(ADDRESS, f"{''.join(choices)}{name}[{len(lows)}]", *lows)


def fresh_value(b: Body, node: Node, type: Type, may_overwrite: bool = True) -> Value:
    """A struct or an array in the function's frame, not yet filled."""
    kind = type.c_kind
    home, address = fresh_memory(b, node, kind.size, kind.type.align, may_overwrite)
    low, high = (b.text(BITS, f"(unsigned long){{0}} + {offset}", address) for offset in (0, kind.size))
    type = type.but(add=LOCAL_TRAITS, homes=frozenset({home}))
    return Value(type, word=address, low=low, high=high, count=max(kind.length, 0), tag=LOCAL_TAG)
