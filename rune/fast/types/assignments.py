"""Declarations and assignments."""

from __future__ import annotations

from rune.fast.types import arithmetic, variables
from rune.fast.types.places import OwnVariable, Place, place_of
from rune.fast.types.values import NOTHING, STORED, Container, Value, unusable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from rune.fast.types.body import Body
    from rune.fast.types.outlines import At, Node

    Targets = Place | list["Targets"] | None


def _items(b: Body, value: Value, count: int, at: At) -> list[Value]:
    if not isinstance(value, Container) or value.keys is not None or len(value.items) != count:
        b.refuse(at, f"unpack anything but {count} values that are written in place, as in (a, b) = (b, a)")
    return value.items


def _declare(b: Body, node: Node) -> Value:
    _, at, names, unpacks, source, is_constant = node
    if source is None:
        for name in names:
            variables.declare(b, name, None)
        return NOTHING
    value = b.anything(source)
    for name, item in zip(names, _items(b, value, len(names), at) if unpacks else [value], strict=True):
        variables.declare(b, name, b.usable(item, at))
    return value if is_constant else NOTHING


def _targets(b: Body, target: Node, later: Node) -> Targets:
    if target[0] == "list":
        return [_targets(b, item, later) for item in target[2]]
    return None if target[0] == "literal" else place_of(b, target, [later])


def _write(b: Body, targets: Targets, value: Value, at: At) -> None:
    if isinstance(targets, list):
        for inner, item in zip(targets, _items(b, value, len(targets), at), strict=True):
            _write(b, inner, item, at)
    elif targets is not None:
        targets.write(b, value, at)


def _given(b: Body, value: Value, at: At) -> Value:
    if isinstance(value, Container):
        return Value(unusable("the list or object that this gives; end the statement with ';'", b.spot(at)), word=1)
    return value.but(value.type.but(add=STORED))


def _assign(b: Body, node: Node) -> Value:
    _, at, target, source = node
    is_unpacked = target[0] == "list"
    targets = _targets(b, target, node if is_unpacked else source)
    if isinstance(targets, OwnVariable):
        b.overwritten = source, targets.index
    value = b.anything(source)
    _write(b, targets, b.held(value) if is_unpacked else value, at)
    return _given(b, value, at)


def _update(b: Body, node: Node) -> Value:
    _, at, sign, target, source, gives_value = node
    place = place_of(b, target, [source])
    old, operand = b.safe_from([source], place.read(b)), arithmetic.unsettled(b, source)
    value = arithmetic.settled(b, arithmetic.operate(b, at, sign, old, operand), at)
    place.write(b, value, at)
    return _given(b, value, at) if gives_value else NOTHING


def _default(b: Body, node: Node) -> Value:
    _, _, (_, _, name, source) = node
    if name[2] in b.missing:
        variables.declare(b, name, b.value(source))
    return NOTHING


def _address(b: Body, node: Node) -> Value:
    place = place_of(b, node[2])
    pointer = place.address(b)
    if pointer is None:
        b.refuse(node[1], f"take the address of '{place.name}' here, only as an out-parameter of a C call")
    return pointer


RULES: dict[str, Callable[[Body, Node], Value]] = {
    "declare": _declare,
    "assign": _assign,
    "update": _update,
    "default": _default,
    "out": _address,
    **dict.fromkeys(("own", "outer", "select"), lambda b, node: place_of(b, node).read(b)),
}
