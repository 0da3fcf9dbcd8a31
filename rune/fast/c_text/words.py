"""The integers that a program treats as 64-bit words, such as the seed of a hash. Half of those have the highest bit
set, so where one comes from the script, the bet is on an `unsigned long`."""

from __future__ import annotations

from rune.fast.types.steps import LOWEST, Call, Compute, Term, Variable, all_in

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from rune.fast.types.steps import Function, Operand, Step


def words_in(functions: Sequence[Function]) -> set[Variable]:
    steps = [step for function in functions for step in all_in(function.steps)]
    found: set[Variable] = set()
    known = -1
    while known < (known := len(found)):
        for step in reversed(steps):
            found.update(each for each in _words_among(step, found) if isinstance(each, Variable))
    return found


def _words_among(step: Step, words: set[Variable]) -> Iterator[Operand]:
    if isinstance(step, Call):
        yield from (each for each, name in zip(step.arguments, step.function.parameters, strict=True) if name in words)
    if not isinstance(step, Compute):
        return
    sign, last = getattr(step.source, "sign", "="), step.operands[-1:]
    is_mask = sign == "&" and isinstance(step.source, Term) and isinstance(step.source.operands[0], Term)
    if sign == "^" or (sign == "&" and isinstance(last[0], int) and last[0] >= -LOWEST):
        yield from step.operands
    elif is_mask:
        yield from last
    elif sign in ("=", "|", ">>") and step.targets[0] in words:
        yield from step.operands[: 2 if sign == "|" else 1]
