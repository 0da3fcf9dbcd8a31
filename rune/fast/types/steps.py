"""What this stage hands to the next: functions made of steps, over variables that each have one C type.

Integers alone have no C type yet. Their steps are exact, and the next stage finds how wide each must be.
Jumps go only forwards; a loop is a step with steps inside it.
"""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence

    Interval = tuple[int, int]

#: The integers that a variable can hold.
LOWEST, HIGHEST = -(1 << 63), (1 << 64) - 1
#: The types of variables: exact, and then as C spells them.
WHOLE, DOUBLE, ADDRESS, BITS = "", "double", "char *", "unsigned long"
#: What a `Text` depends on and does, in rising order.
PURE, READS, WRITES, CALLS = range(4)


class Variable:
    __slots__ = ("name", "type")

    def __init__(self, number: int, type: str) -> None:
        self.name, self.type = f"rune_{number}", type


#: A string is the C text of a constant.
Operand = Variable | int | float | str


class Site:
    """Where a program can fail. Given what its operands were, `explain` raises the error."""

    def __init__(self, number: int, operands: Sequence[Operand], explain: Callable[[list[int | float]], None]) -> None:
        self.number, self.operands, self.explain = number, operands, explain


class Term:
    """An operation on integers. Only below `&` and `%` can its operands be terms too, of any size."""

    def __init__(self, sign: str, *operands: Operand | Term) -> None:
        self.sign, self.operands = sign, operands


class Test:
    """A comparison of integers; "within" two constants; "index", from 0 until a count; or C text to format.

    Text that is `convex` holds for all values of an integer between two for which it holds. Text that `reads` memory
    can change its answer only through a call.
    """

    def __init__(self, sign: str, *operands: Operand, convex: bool = False, reads: bool = False) -> None:
        self.sign, self.operands, self.reads = sign, operands, reads
        self.is_text = "{" in sign
        self.is_convex = convex or not (self.is_text or sign == "!=")


class Step:
    targets: Sequence[Variable] = ()
    site: Site | None = None

    @property
    def operands(self) -> Sequence[Operand]:
        return ()


class Compute(Step):
    """`site` is for a result that no variable can hold."""

    def __init__(self, target: Variable, source: Operand | Term | Test, site: Site | None = None) -> None:
        self.targets, self.source, self.site = (target,), source, site

    @property
    def operands(self) -> Sequence[Operand]:
        return list(leaves(self.source))


class Text(Step):
    """C to format: an expression for the target or, without one, a statement. An integer has `bounds`."""

    def __init__(
        self, target: Variable | None, text: str, operands: Sequence[Operand], effect: int, bounds: Interval | None
    ) -> None:
        self.targets = (target,) if target else ()
        self.text, self._operands, self.effect, self.bounds = text, operands, effect, bounds

    @property
    def operands(self) -> Sequence[Operand]:
        return self._operands


class Check(Step):
    """It fails unless the test holds, and without a test always."""

    site: Site

    def __init__(self, test: Test | None, site: Site) -> None:
        self.test, self.site = test, site

    @property
    def operands(self) -> Sequence[Operand]:
        return self.test.operands if self.test else ()


class Poll(Step):
    """After C has run: it fails if a callback did, or a signal's handler."""

    site: Site

    def __init__(self, site: Site) -> None:
        self.site = site


class Label(Step):
    is_used = False

    def __init__(self, number: int) -> None:
        self.number = number


class Jump(Step):
    """It is taken if the test gives `when`, and without a test always."""

    def __init__(self, label: Label, test: Test | None = None, when: bool = True) -> None:
        self.label, self.test, self.when = label, test, when

    @property
    def operands(self) -> Sequence[Operand]:
        return self.test.operands if self.test else ()


class Loop(Step):
    """It runs for ever or, with a counter, until that has been `last`. The counter starts no higher."""

    site: Site

    def __init__(self, steps: list[Step], site: Site, counter: Variable | None = None, last: Operand = 0) -> None:
        self.steps, self.site, self.counter, self.last = steps, site, counter, last

    @property
    def operands(self) -> Sequence[Operand]:
        return (self.counter, self.last) if self.counter else ()


class Call(Step):
    site: Site

    def __init__(
        self, function: Function, arguments: Sequence[Operand], targets: Sequence[Variable], site: Site
    ) -> None:
        self.function, self.arguments, self.targets, self.site = function, arguments, targets, site

    @property
    def operands(self) -> Sequence[Operand]:
        return self.arguments


class Function:
    """It gives its `results` if it comes to the end of its steps. `storage` declares the memory of its own structs."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.parameters: list[Variable] = []
        self.results: list[Operand] = []
        self.steps: list[Step] = []
        self.storage: list[str] = []


def leaves(source: Operand | Term | Test) -> Iterator[Operand]:
    if isinstance(source, Term | Test):
        for operand in source.operands:
            yield from leaves(operand)
    else:
        yield source


def all_in(steps: Sequence[Step]) -> Iterator[Step]:
    """Those inside loops too."""
    for step in steps:
        yield step
        if isinstance(step, Loop):
            yield from all_in(step.steps)


def functions_from(entry: Function) -> list[Function]:
    """Those that it calls, directly or not. It is among them only if it is recursive."""
    found: dict[Function, None] = {}
    waiting = [entry]
    while waiting:
        for step in all_in(waiting.pop().steps):
            if isinstance(step, Call) and step.function not in found:
                found[step.function] = None
                waiting.append(step.function)
    return list(found)


def as_key(entry: Function) -> object:
    """Plain data that is equal for programs with the same steps."""

    def plain(part: object) -> object:
        if isinstance(part, Variable):
            return part.name + part.type
        if isinstance(part, list | tuple):
            return [plain(item) for item in part]
        if isinstance(part, Function | Label):
            return part.number
        if isinstance(part, Site):
            return part.number, plain(part.operands)
        return [type(part).__name__, *map(plain, vars(part).values())] if isinstance(part, Step | Term | Test) else part

    return [plain(list(vars(function).values())) for function in (entry, *functions_from(entry))]
