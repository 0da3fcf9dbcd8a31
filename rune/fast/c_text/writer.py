"""One version of one function. It follows the intervals of the integers through the steps as it writes them."""

from __future__ import annotations

from rune.fast.c_text import integers, loops
from rune.fast.c_text.intervals import assuming, hull, interval_of, joined
from rune.fast.c_text.spelling import condition, formatted, is_floating, is_whole, spelled, type_for
from rune.fast.types.steps import WHOLE, Call, Check, Compute, Jump, Label, Loop, Poll, Term, Test, Text, Variable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from rune.fast.c_text.intervals import Facts
    from rune.fast.c_text.versions import Version
    from rune.fast.types.steps import Function, Interval, Operand, Step


class Writer:
    def __init__(self, version: Version, function: Function) -> None:
        self.version, self.function, self.is_narrow = version, function, version.is_narrow
        self.live = version.live
        self.lines: list[str] = []
        self.facts: Facts = {}
        self.is_reachable = True
        #: How many checks and bets it has written.
        self.guards = 0
        # These four differ among the copies of a loop.
        self.is_trusted: Callable[[Step], bool] = lambda step: False
        self.on_data: set[Step] = set()
        self.label_suffixes: dict[Label, str] = {}
        #: While it tries out a loop's checks beforehand: the statement for one that does not hold.
        self.giving_up: str | None = None
        self._arrivals: dict[Label, Facts | None] = {}
        self._hulls: dict[Variable, Interval] = {}
        self._declared: dict[Variable, None] = {}
        self._scratch: list[str] = []

    def write(self) -> str:
        """The function's body."""
        version, function = self.version, self.function
        for parameter, interval in zip(function.parameters, version.parameters[function], strict=True):
            self.assign(parameter, f"{parameter.name}_in", interval)
        self.steps(function.steps)
        if self.is_reachable:
            version.returns(function, [self._interval(result) for result in function.results])
            values = "".join(f", .rune_{at} = {spelled(each, self.facts)}" for at, each in enumerate(function.results))
            self.lines.append(f"return (struct {version.name(function)}){{RUNE_DONE{values}}};")
        resumption = [] if self.is_narrow else version.handovers.resumption(self)
        variables = [f"{self._type_of(variable)} {variable.name} = 0" for variable in self._declared]
        declarations = [
            f"{each};" for each in ("int rune_is_beyond = 0", *function.storage, *variables, *self._scratch)
        ]
        failed = f"rune_failed: return (struct {version.name(function)}){{RUNE_FAILED}};"
        return "\n".join([*declarations, *resumption, *self.lines, failed])

    def _type_of(self, variable: Variable) -> str:
        return variable.type or type_for(self._hulls.get(variable, (0, 0)))

    def _interval(self, operand: Operand) -> Interval:
        return interval_of(operand, self.facts) if is_whole(operand) else (0, 0)

    def declare(self, variables: Sequence[object]) -> None:
        self._declared.update((variable, None) for variable in variables if isinstance(variable, Variable))

    def scratch(self, type: str) -> str:
        self._scratch.append(f"{type} rune_scratch_{len(self._scratch)} = 0")
        return f"rune_scratch_{len(self._scratch) - 1}"

    def know(self, variable: Variable, interval: Interval) -> None:
        self.declare([variable])
        if variable.type == WHOLE and interval[0] > interval[1]:
            self.is_reachable = False
        elif variable.type == WHOLE:
            self.facts = self.facts | {variable: interval}
            self._hulls[variable] = hull(interval, self._hulls.get(variable, interval))

    def assign(self, variable: Variable, text: str, interval: Interval) -> None:
        self.lines.append(f"{variable.name} = {text};")
        self.know(variable, interval)

    def go_on(self, facts: Facts | None) -> None:
        self.facts, self.is_reachable = facts or {}, facts is not None

    # Ways out

    def _unless(self, holds: str, otherwise: str) -> None:
        self.guards += 1
        self.lines.append(f"if (!RUNE_LIKELY({holds})) {otherwise}")

    def bet(self, step: Step, holds: str) -> None:
        """Unless it holds, the wide version goes on from the start of the step."""
        self._unless(holds, self.giving_up or self.version.handovers.statement(self, step, self.live.before[step]))

    def require(self, step: Step, holds: str) -> None:
        assert step.site is not None
        operands = [spelled(each, self.facts) for each in step.site.operands]
        self.declare(step.site.operands)
        words = [
            f"rune_bits_of({text})"
            if is_floating(each)
            else f"(rune_wide){'' if is_whole(each) else '(unsigned long)'}{text}"
            for each, text in zip(step.site.operands, operands, strict=True)
        ]
        report = ", ".join([f"{step.site.number}L", f"{len(words)}L", *words])
        self._unless(holds, self.giving_up or f"{{ RUNE_FAIL({report}); }}")

    def poll(self, step: Step, is_calm: str = "RUNE_IS_CALM") -> None:
        """The narrow version leaves the rest to the wide one, since a call here would cost a loop its registers."""
        self.version.polls = True
        if self.is_narrow and not isinstance(step, Poll):
            self.bet(step, is_calm)
        else:
            self.require(step, f"RUNE_LIKELY({is_calm}) || rune_may_go_on()")

    # Steps

    def steps(self, steps: Sequence[Step]) -> None:
        for step in steps:
            if isinstance(step, Label):
                self._arrive(step)
            elif self.is_reachable:
                self.declare([*step.operands, *step.targets])
                if not isinstance(step, Loop):
                    self.version.handovers.mark(self, step)
                _RULES[type(step)](self, step)

    def _label(self, label: Label) -> str:
        return f"rune_label_{label.number}{self.label_suffixes.get(label, '')}"

    def _arrive(self, label: Label) -> None:
        if label in self._arrivals:
            facts = joined(self.facts if self.is_reachable else None, self._arrivals.pop(label)) or {}
            self.go_on({variable: facts[variable] for variable in self.live.before[label] & facts.keys()})
            self.lines.append(f"{self._label(label)}: ;")

    def jump(self, step: Jump) -> None:
        taken = assuming(step.test, step.when, self.facts) if step.test else self.facts
        passed = assuming(step.test, not step.when, self.facts) if step.test else None
        if taken is not None:
            self._arrivals[step.label] = joined(self._arrivals.get(step.label), taken)
            test = (
                f"if ({'' if step.when else '!'}({condition(step.test, self.facts)})) "
                if step.test and passed is not None
                else ""
            )
            self.lines.append(f"{test}goto {self._label(step.label)};")
        self.go_on(passed)

    def check(self, step: Check) -> None:
        passed = assuming(step.test, True, self.facts) if step.test else None
        if step.test is None or passed is None:
            self.require(step, "0")
        elif not self.is_trusted(step) and assuming(step.test, False, self.facts) is not None:
            self.require(step, condition(step.test, self.facts))
        self.go_on(passed)

    def compute(self, step: Compute) -> None:
        source, (target,) = step.source, step.targets
        if isinstance(source, Term):
            self.assign(target, *integers.computed(self, step, source))
        elif isinstance(source, Test):
            may_fail, may_hold = (assuming(source, answer, self.facts) is not None for answer in (False, True))
            text = f"!!({condition(source, self.facts)})" if may_fail and may_hold else str(int(may_hold))
            self.assign(target, text, (int(not may_fail), int(may_hold)))
        else:
            self.assign(target, spelled(source, self.facts), self._interval(source))

    def text(self, step: Text) -> None:
        text = formatted(step.text, step.operands, self.facts)
        if step.targets:
            self.assign(step.targets[0], text, step.bounds or (0, 0))
        else:
            self.lines.append(f"{text};")

    def call(self, step: Call) -> None:
        version, callee = self.version, step.function
        if version.may_recur(self.function, callee):
            self.poll(step, "RUNE_HAS_ROOM")
        results = version.called(callee, [self._interval(argument) for argument in step.arguments])
        outcome = f"rune_outcome_{len(self._scratch)}"
        self._scratch.append(f"struct {version.name(callee)} {outcome}")
        self.lines.append(
            f"{outcome} = {version.call(callee, [spelled(each, self.facts) for each in step.arguments])};"
        )
        failing = f"{{ RUNE_PASS_ON({step.site.number}L); }}"
        if self.is_narrow:
            going_wide = version.handovers.statement(
                self, step, self.live.after[step].difference(step.targets), is_after=True
            )
            failing = f"{{ if ({outcome}.rune_status == RUNE_FAILED) {failing} {going_wide} }}"
        self._unless(f"{outcome}.rune_status == RUNE_DONE", failing)
        self.is_reachable = results is not None
        for index, (target, interval) in enumerate(zip(step.targets, results or (), strict=False)):
            self.assign(target, f"{outcome}.rune_{index}", interval)
        if self.is_reachable:
            version.handovers.mark(self, step, is_after=True)


_RULES: dict[type, Callable[..., None]] = {
    Jump: Writer.jump,
    Check: Writer.check,
    Compute: Writer.compute,
    Text: Writer.text,
    Call: Writer.call,
    Poll: Writer.poll,
    Loop: loops.write,
}
