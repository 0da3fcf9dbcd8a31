"""Which variables are still needed at each step. What gives only the others is dropped, parameters and results too."""

from __future__ import annotations

from rune.fast.types.steps import (
    READS,
    Call,
    Check,
    Compute,
    Function,
    Jump,
    Loop,
    Step,
    Text,
    Variable,
    functions_from,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import TypeVar

    Item = TypeVar("Item")


class Liveness:
    def __init__(self, entry: Function) -> None:
        functions = [entry, *functions_from(entry)]
        #: The variables that are needed as a step starts; for a loop, as each turn does.
        self.before: dict[Step, set[Variable]] = {}
        self.after: dict[Call, set[Variable]] = {}
        self._parameters: dict[Function, set[int]] = {function: set() for function in functions}
        self._results: dict[Function, set[int]] = {function: set() for function in functions}
        self._parameters[entry].update(range(len(entry.parameters)))
        known = -1
        while known < (known := sum(map(len, [*self._parameters.values(), *self._results.values()]))):
            for function in functions:
                live = self._through(function.steps, _variables(_chosen(function.results, self._results[function])))
                self._parameters[function].update(at for at, each in enumerate(function.parameters) if each in live)
        for function in functions:
            function.parameters = _chosen(function.parameters, self._parameters[function])
            function.results = _chosen(function.results, self._results[function])
            self._prune(function.steps)

    def _through(self, steps: Sequence[Step], live: set[Variable]) -> set[Variable]:
        for step in reversed(steps):
            if not _is_optional(step) or not live.isdisjoint(step.targets):
                live = self.before[step] = self._needs(step, live)
        return live

    def _needs(self, step: Step, live: set[Variable]) -> set[Variable]:
        used = _variables([*step.operands, *(step.site.operands if step.site else ())])
        if isinstance(step, Loop):
            head, after = self.before.get(step, used), live if step.counter else set()
            while not (start := self._through(step.steps, head | after)) <= head:
                head = head | start
            return head | after
        if isinstance(step, Call):
            self.after[step] = live
            self._results[step.function].update(at for at, target in enumerate(step.targets) if target in live)
            used = _variables(_chosen(step.arguments, self._parameters[step.function]))
        if isinstance(step, Jump | Check) and step.test is None:
            live = set()
        return live.difference(step.targets) | used | (self.before[step.label] if isinstance(step, Jump) else set())

    def _prune(self, steps: list[Step]) -> None:
        steps[:] = [step for step in steps if step in self.before]
        for step in steps:
            if isinstance(step, Loop):
                self._prune(step.steps)
            elif isinstance(step, Call):
                step.arguments = _chosen(step.arguments, self._parameters[step.function])
                step.targets = _chosen(step.targets, self._results[step.function])


def _is_optional(step: Step) -> bool:
    return (isinstance(step, Compute) and step.site is None) or (isinstance(step, Text) and step.effect <= READS)


def _chosen(items: Sequence[Item], indexes: set[int]) -> list[Item]:
    return [item for index, item in enumerate(items) if index in indexes]


def _variables(operands: Sequence[object]) -> set[Variable]:
    return {operand for operand in operands if isinstance(operand, Variable)}
