"""Arguments as Rune values, so that the code that judges them in a run can judge them here."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import TYPE_CHECKING

from rune._native import Box, List, Object, data_of, keys_of, kind_of, list_from, make_box, make_object, peek
from rune.runtime.values import Kind
from rune.syntax import tree

if TYPE_CHECKING:
    from rune.runtime.values import Value

# Literals are often written as `1 << 40` or `"%" + PRIu64`. No C integer reaches this size.
_FOLDED = {"+": operator.add, "-": operator.sub, "*": operator.mul, "|": operator.or_, "<<": operator.lshift}
_LARGEST_FOLDED = 1 << 129


class _StandInKind(Kind):
    """In the place of what only a run can tell. Its data is the node."""

    def show(self, box: Box) -> str:
        node = data_of(box)
        return f"'{node.text}'" if isinstance(node, tree.Name) else f"the value in column {node.at[1]}"


_STAND_IN = _StandInKind()


def value_of(node: tree.Node, constant: Callable[[tree.Node], Value] = lambda node: None) -> Value:
    """With stand-ins for the parts that are no literals, unless `constant` knows them."""
    node = tree.unwrapped(node)
    match node:
        case tree.Literal():
            return node.value
        case tree.Sequence(statements=[]):
            return None
        case tree.ListOf():
            return list_from([value_of(item, constant) for item in node.items])
        case tree.ObjectOf() if all(isinstance(key, tree.Literal) for key in node.keys):
            entries = zip(node.keys, node.values, strict=True)
            return make_object(*[value_of(part, constant) for entry in entries for part in entry])
        case tree.Binary(sign=sign) if sign in _FOLDED:
            left, right = value_of(node.left, constant), value_of(node.right, constant)
            are_small = all(type(each) is int and abs(each) < _LARGEST_FOLDED for each in (left, right))
            are_joined = sign == "+" and type(left) is type(right) is str
            if are_joined or (are_small and (sign != "<<" or 0 <= right <= _LARGEST_FOLDED.bit_length())):
                return _FOLDED[sign](left, right)
    known = constant(node)
    return make_box(_STAND_IN, node) if known is None else known


def stood_for(value: Value) -> tree.Node | None:
    """The node, if the value is a stand-in."""
    node: tree.Node | None = data_of(value) if kind_of(value) is _STAND_IN else None
    return node


def is_literal(value: Value) -> bool:
    """Whether there is no stand-in anywhere in it."""
    if type(value) is Object:
        return all(is_literal(peek(value, key)) for key in keys_of(value))
    return all(map(is_literal, value)) if type(value) is List else stood_for(value) is None
