"""The least and the greatest value that each integer can have, and what tests add to that."""

from __future__ import annotations

from rune.fast.types.steps import HIGHEST, LOWEST, Term, Variable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.fast.types.steps import Interval, Operand, Test

    #: What is known at some step. A variable that is absent has no value yet.
    Facts = dict[Variable, Interval]

INT, UNSIGNED_INT = (-(1 << 31), (1 << 31) - 1), (0, (1 << 32) - 1)
LONG, UNSIGNED, FULL = (LOWEST, -LOWEST - 1), (0, HIGHEST), (LOWEST, HIGHEST)
HUGE = (-(1 << 126), 1 << 126)
# A bound that keeps moving jumps to the next of these, so that a loop is understood in a few rounds.
_FLOORS, _CEILINGS = (0, -(1 << 48), LOWEST), (UNSIGNED_INT[1], 1 << 48, LONG[1], HIGHEST)
# Any longer shift is as far beyond C's integers.
_LONGEST_SHIFT = 130
_OPPOSITES = {"==": "!=", "!=": "==", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}


def fits(inner: Interval, outer: Interval) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def hull(*intervals: Interval) -> Interval:
    return min(low for low, _ in intervals), max(high for _, high in intervals)


def overlap(one: Interval, other: Interval) -> Interval:
    """Its ends are the wrong way round if it is empty."""
    return max(one[0], other[0]), min(one[1], other[1])


def widened(old: Interval | None, new: Interval) -> Interval:
    if old is None:
        return new
    low = old[0] if new[0] >= old[0] else next(floor for floor in _FLOORS if floor <= new[0])
    return low, old[1] if new[1] <= old[1] else next(ceiling for ceiling in _CEILINGS if ceiling >= new[1])


def joined(one: Facts | None, other: Facts | None) -> Facts | None:
    if one is None or other is None:
        return other if one is None else one
    return one | {variable: hull(interval, one.get(variable, interval)) for variable, interval in other.items()}


def interval_of(source: Operand | Term, facts: Facts) -> Interval:
    if isinstance(source, Term):
        return _result(source.sign, *[interval_of(operand, facts) for operand in source.operands])
    return facts.get(source, (0, 0)) if isinstance(source, Variable) else (int(source), int(source))


def _result(sign: str, left: Interval, right: Interval = (0, 0)) -> Interval:
    (a, b), (c, d) = left, right
    if sign in ("<<", ">>"):
        c, d = (min(max(count, 0), _LONGEST_SHIFT) for count in right)
    if sign == "+":
        return a + c, b + d
    if sign == "-":
        return a - d, b - c
    if sign in ("*", "<<", ">>"):
        corners = [x * y if sign == "*" else x << y if sign == "<<" else x >> y for x in (a, b) for y in (c, d)]
        return min(corners), max(corners)
    if sign == "~/":
        corners = [x // y for x in (a, b) for y in (c, d, 1, -1) if y and c <= y <= d] or [0]
        return min(corners), max(corners)
    if sign == "%":
        return (0, max(min(b, d - 1), 0)) if a >= 0 and c >= 0 else (min(c + 1, 0), max(d - 1, 0))
    if sign in ("min", "max"):
        return (min(a, c), min(b, d)) if sign == "min" else (max(a, c), max(b, d))
    if sign == "abs":
        return max(a, -b, 0), max(-a, b)
    return _bitwise(sign, left, right)


def _bitwise(sign: str, left: Interval, right: Interval) -> Interval:
    limits = [high for low, high in (left, right) if low >= 0]
    if sign == "&" and limits:
        return 0, min(limits)
    below, above = (1 << max(end, 0).bit_length() for end in (~min(left[0], right[0]), max(left[1], right[1])))
    if len(limits) == 2:
        return 0, above - 1
    if sign != "^":
        return -below, above - 1
    return -max(below, above), max(below, above) - 1


def assuming(test: Test, holds: bool, facts: Facts) -> Facts | None:
    """What is known where the test gives that answer; None if it cannot."""
    if test.is_text:
        return facts
    sign, (first, second, *rest) = test.sign, test.operands
    if sign in ("within", "index"):
        ends = [(">=", second), ("<=", rest[0])] if sign == "within" else [(">=", 0), ("<", second)]
        if not holds:
            return joined(*[_compared(_OPPOSITES[sign], first, end, facts) for sign, end in ends])
        above = _compared(ends[0][0], first, ends[0][1], facts)
        return None if above is None else _compared(ends[1][0], first, ends[1][1], above)
    return _compared(sign if holds else _OPPOSITES[sign], first, second, facts)


def _compared(sign: str, left: Operand, right: Operand, facts: Facts) -> Facts | None:
    if sign in (">", ">="):
        sign, left, right = sign.replace(">", "<"), right, left
    ours, theirs = interval_of(left, facts), interval_of(right, facts)
    if sign == "==":
        ours = theirs = overlap(ours, theirs)
    elif sign == "!=":
        ours, theirs = _without(ours, theirs), _without(theirs, ours)
    else:
        gap = int(sign == "<")
        ours, theirs = (ours[0], min(ours[1], theirs[1] - gap)), (max(theirs[0], ours[0] + gap), theirs[1])
    if ours[0] > ours[1] or theirs[0] > theirs[1]:
        return None
    return facts | {each: new for each, new in ((left, ours), (right, theirs)) if isinstance(each, Variable)}


def _without(interval: Interval, other: Interval) -> Interval:
    low, high = interval
    return (low + (low == other[0]), high - (high == other[0])) if other[0] == other[1] else interval
