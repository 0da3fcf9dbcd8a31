"""The members of `math`, and `integer` and `number`."""

from __future__ import annotations

from rune.errors import RuneError
from rune.fast.types import checks, comparisons, slots
from rune.fast.types.body import BEYOND, Failure
from rune.fast.types.steps import DOUBLE, WHOLE, Compute, Term
from rune.fast.types.values import BOOLEAN, INTEGER, MIXED, NUMBER, NUMERIC_SORTS, WHOLE_SORTS, integer, number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.fast.types.body import Body
    from rune.fast.types.outlines import Node
    from rune.fast.types.steps import Operand
    from rune.fast.types.values import Value

# The compiler would work the others out by itself where it can, and not always to the C library's last bit.
_REAL = {f"math.{name}": f"rune_host->rune_{name}({{0}})" for name in ("sin", "cos", "exp", "log")} | {
    "math.pow": "rune_host->rune_pow({0}, {1})",
    "math.sqrt": "__builtin_sqrt({0})",
    "number": "{0}",
}
# What each adds to the whole part {0} of the number {1}.
_ROUNDINGS = {
    "integer": "",
    "math.floor": "-({1} < (double){0})",
    "math.ceil": "({1} > (double){0})",
    "math.round": "({1} - (double){0} >= 0.5) - ({1} - (double){0} <= -0.5)",
}
_EXTREMES = {"math.min": "<", "math.max": ">"}
NAMES = (*_REAL, *_ROUNDINGS, *_EXTREMES, "math.abs")


def call(b: Body, node: Node, name: str, failure: Failure) -> Value:
    """The failure has the arguments."""
    values = checks.present(b, failure, may_mix=name in _REAL or name in _EXTREMES)
    has_right_count = len(values) > 0 if name in _EXTREMES else len(values) == 1 + (name == "math.pow")
    if not has_right_count or any(value.sort not in (*NUMERIC_SORTS, MIXED) for value in values):
        b.reject(failure, f"call '{name}' with {' and '.join(str(value.type) for value in values)}")
    if name in _REAL:
        return number(b.text(DOUBLE, _REAL[name], *[checks.as_double(b, value) for value in values]))
    value, *others = values
    if name in _EXTREMES:
        for index, other in enumerate(others):
            value = _extreme(b, (id(node), index), name, value, other, failure)
        return value
    if name in _ROUNDINGS:
        return integer(value.word if value.sort in WHOLE_SORTS else rounded(b, value.word, failure, _ROUNDINGS[name]))
    if value.sort == NUMBER:
        return number(b.text(DOUBLE, "__builtin_fabs({0})", value.word))
    return integer(b.compute(Term("abs", value.word)))


def rounded(b: Body, word: Operand, failure: Failure, correction: str = "") -> Operand:
    whole, replay = b.variable(), failure.replay

    def explain(*values: object) -> None:
        replay(*values)  # It has words for what is no number at all.
        raise RuneError(BEYOND)

    b.emit(Compute(whole, Term("truncate", word), b.site(Failure(failure.at, explain, *failure.values))))
    if not correction:
        return whole
    return b.compute(Term("+", whole, b.text(WHOLE, correction, whole, word, bounds=(-1, 1))))


def _extreme(b: Body, slot: object, name: str, best: Value, other: Value, failure: Failure) -> Value:
    """Of two that are equal or have no order, the earlier wins."""
    is_plain = best.sort == other.sort and best.type.kind is other.type.kind
    if is_plain and best.sort in (INTEGER, BOOLEAN):
        return best.but(word=b.compute(Term(name.removeprefix("math."), best.word, other.word)))
    sign = _EXTREMES[name]
    if is_plain and best.sort == NUMBER:
        return best.but(word=b.text(DOUBLE, f"{{1}} {sign} {{0}} ? {{1}} : {{0}}", best.word, other.word))
    better, done = b.label(), b.label()
    b.jump(better, comparisons.of_numbers(b, sign, other, best))
    slots.merge(b, slot, best, failure.at, f"this '{name}'")
    b.jump(done)
    b.place(better)
    slots.merge(b, slot, other, failure.at, f"this '{name}'")
    b.place(done)
    return slots.merged(b, slot)
