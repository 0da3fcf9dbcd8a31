"""The checks of a counted loop that can be made before it.

A value that only rises, or only falls, with the counter is at its least and its greatest in the first turn and the
last. So its steps are tried for those two, and what passes there passes in every turn.
"""

from __future__ import annotations

from rune.fast.c_text.intervals import fits, interval_of
from rune.fast.types.steps import CALLS, PURE, WHOLE, Call, Check, Compute, Jump, Label, Term, Test, Text, Variable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from rune.fast.c_text.intervals import Facts
    from rune.fast.types.steps import Interval, Loop, Operand, Step

#: The turns between two polls: a millisecond or so.
MOST_TURNS = 1 << 16
# A total that starts within the first cannot leave a `long` in that many turns of adding the second.
_TOTAL, _ADDEND = (-(1 << 62), 1 << 62), (-(1 << 45), 1 << 45)
# How a value depends on the counter.
_FIXED, _LINEAR, _MONOTONE, _ANYHOW = range(4)


class Hoisting:
    """`carried` are the variables that a turn has from before it."""

    def __init__(self, loop: Loop, carried: set[Variable]) -> None:
        assert loop.counter is not None
        self._writers: dict[Variable, list[Step]] = {}
        for step in loop.steps:
            for target in step.targets:
                self._writers.setdefault(target, []).append(step)
        self._calls = any(isinstance(step, Call) or getattr(step, "effect", PURE) == CALLS for step in loop.steps)
        self._degrees = dict.fromkeys(self._writers, _ANYHOW) | {loop.counter: _LINEAR}
        #: The steps to try.
        self.steps: list[Step] = []
        self._choose(loop.steps, carried)
        #: The variables that turns only add to, each with the bounds that it must start in.
        self.totals: dict[Variable, Interval] = {}
        self._addends: dict[Step, Operand | Term] = {}
        for variable in self._writers:
            if variable in carried and variable.type == WHOLE:
                self._note_total(variable)
        self._covered = set(self.steps)
        #: The integers from before the loop that its other arithmetic depends on.
        self.factors = list(self._factors([step for step in loop.steps if step not in self._covered]))

    def covers(self, step: Step, facts: Facts) -> bool:
        return step in self._covered or (
            step in self._addends and fits(interval_of(self._addends[step], facts), _ADDEND)
        )

    def _degree(self, operand: Operand | Term | Test) -> int:
        if not isinstance(operand, Term | Test):
            return self._degrees.get(operand, _FIXED) if isinstance(operand, Variable) else _FIXED
        degrees = [self._degree(inner) for inner in operand.operands]
        highest, is_alone = max(degrees), sum(degree > _FIXED for degree in degrees) == 1
        if isinstance(operand, Test):
            is_steady = not (operand.reads and self._calls) and (not highest or (is_alone and operand.is_convex))
            return highest if is_steady else _ANYHOW
        if not highest or (operand.sign in ("+", "-") and highest == _LINEAR):
            return highest
        if is_alone and (operand.sign in ("+", "-", "*") or (operand.sign == "<<" and degrees[0])):
            return highest
        if is_alone and (operand.sign in ("min", "max") or (operand.sign in (">>", "~/") and degrees[0])):
            return max(highest, _MONOTONE)
        return _ANYHOW

    def _choose(self, steps: Sequence[Step], carried: set[Variable]) -> None:
        # What only some turns do because of their counter, such as `if i > 0 { xs[i - 1] }`, would fail its trial.
        skipping_to: set[Label] = set()
        for step in steps:
            skipping_to.discard(step)
            if isinstance(step, Jump):
                is_foreseen = step.test and all(self._degree(each) < _ANYHOW for each in step.test.operands)
                if is_foreseen or (step.test is None and skipping_to):
                    skipping_to.add(step.label)
            elif skipping_to:
                continue
            elif isinstance(step, Check):
                if step.test and self._degree(step.test) < _ANYHOW:
                    self.steps.append(step)
            elif (degree := self._degree_of_step(step)) < _ANYHOW:
                (target,) = step.targets
                if len(self._writers[target]) == 1 and target not in carried:
                    self._degrees[target] = degree
                    self.steps.append(step)

    def _degree_of_step(self, step: Step) -> int:
        if isinstance(step, Compute):
            degree = self._degree(step.source)
            return _ANYHOW if degree and isinstance(step.source, Test) else degree
        is_fixed = isinstance(step, Text) and step.effect == PURE and not any(map(self._degree, step.operands))
        return _FIXED if is_fixed else _ANYHOW

    def _note_total(self, variable: Variable) -> None:
        copy = self._only_writer(variable)
        addition = copy and self._only_writer(copy.source)
        term = addition.source if addition else None
        if addition and isinstance(term, Term) and term.sign in ("+", "-") and term.operands[0] is variable:
            self.totals[variable] = _TOTAL
            self._addends[addition] = term.operands[1]

    def _only_writer(self, variable: object) -> Compute | None:
        steps = self._writers.get(variable, []) if isinstance(variable, Variable) else []
        return steps[0] if len(steps) == 1 and isinstance(steps[0], Compute) else None

    def _factors(self, steps: Sequence[Step]) -> dict[Variable, None]:
        found: dict[Variable, None] = {}
        for step in steps:
            for operand in step.operands if isinstance(step, Compute) else ():
                if isinstance(operand, Variable) and operand.type == WHOLE and self._degree(operand) == _FIXED:
                    found |= self._factors(self._writers[operand]) if operand in self._writers else {operand: None}
        return found
