"""Core Rune's operators, with what the dialect adds: `_` spreads, and a string is a list of characters.

As in core Rune they are Python's own, whose errors rune.runtime.python_errors puts into Rune's words.
"""

from __future__ import annotations

import _operator

from rune._native import List, kind_of, list_from
from rune.errors import RuneError
from rune.runtime.showing import brief, show
from rune.runtime.values import Kind, describe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from rune.runtime.values import Value

_SEQUENCES = (str, List)
_NUMBERS = (int, float)


class LazyKind(Kind):
    """A value of the dialect's own. None of them can be an operand."""

    def operate(self, sign: str, left: Value, right: Value) -> Value:
        raise _invalid_operand(sign, left if kind_of(left) is self else right)


def is_lazy(value: Value) -> bool:
    return isinstance(kind_of(value), LazyKind)


def _invalid_operand(sign: str, operand: Value) -> RuneError:
    return RuneError(f"invalid operand: '{sign}' cannot take {describe(operand)}, {brief(operand)}")


def list_of(items: list[Value]) -> Value:
    if items and all(type(item) is str and len(item) == 1 for item in items):
        return "".join(items)
    return list_from(items)


def _add(left: Value, right: Value) -> Value:
    if type(left) is str:
        if type(right) is str or type(right) in _NUMBERS:
            return left + show(right)
        if is_lazy(right):
            raise _invalid_operand("+", right)
    if type(left) in _SEQUENCES:
        return list_of([*left, *(right if type(right) in _SEQUENCES else [right])])
    return show(left) + right if type(left) in _NUMBERS and type(right) is str else left + right


def _equal(left: Value, right: Value) -> bool:
    """Lists are literals here, as strings are, so they compare by their items."""
    if left == right:
        return True
    if type(left) not in _SEQUENCES or type(right) not in _SEQUENCES or type(left) is type(right) is str:
        return False
    mine, theirs = list(left), list(right)
    # A list, because a generator would recurse on the C stack.
    return len(mine) == len(theirs) and False not in [_equal(item, theirs[index]) for index, item in enumerate(mine)]


def _binary(operation: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    return lambda left, right: None if left is None or right is None else operation(left, right)


def _unary(sign: str, operation: Callable[[Value], Value]) -> Callable[[Value], Value]:
    def operate(operand: Value) -> Value:
        if is_lazy(operand):
            raise _invalid_operand(sign, operand)
        return None if operand is None else operation(+operand)

    return operate


_STRICT: dict[str, Callable[[Value, Value], Value]] = {
    "+": _add,
    "-": _operator.sub,
    "/": _operator.truediv,
    "~/": _operator.floordiv,
    "&": _operator.and_,
    "|": _operator.or_,
    "^": _operator.xor,
    "<<": _operator.lshift,
    ">>": _operator.rshift,
    "<": _operator.lt,
    "<=": _operator.le,
    ">": _operator.gt,
    ">=": _operator.ge,
    # A unary plus keeps Python from repeating or formatting a string.
    "*": lambda left, right: +left * +right,
    "%": lambda left, right: +left % right,
}
BINARY = {sign: _binary(operation) for sign, operation in _STRICT.items()} | {
    "==": _equal,
    "!=": lambda left, right: not _equal(left, right),
}
UNARY = {"-": _unary("-", _operator.neg), "~": _unary("~", _operator.invert), "!": _operator.not_}
