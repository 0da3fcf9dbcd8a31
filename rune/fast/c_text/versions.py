"""The narrow or the wide version of all of a program's functions, and how the one hands over to the other."""

from __future__ import annotations

from rune.fast.c_text.intervals import fits, widened
from rune.fast.c_text.spelling import WIDE_TYPE, as_type, is_whole, type_for
from rune.fast.c_text.writer import Writer
from rune.fast.types.steps import Call, Loop, Variable, all_in, functions_from

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from rune.fast.c_text.intervals import Facts
    from rune.fast.c_text.liveness import Liveness
    from rune.fast.types.steps import Function, Interval, Operand, Step

# A function of more steps than this, with all that is written into it, is left to the compiler to inline or not.
MOST_INLINED_STEPS = 400


class Handover:
    """A place where the wide version can go on, and the variables that it needs there."""

    def __init__(self, number: int, variables: list[Variable]) -> None:
        self.number, self.variables = number, variables
        self.is_marked = False


class Version:
    """`narrow` is None for the narrow version itself."""

    def __init__(self, entry: Function, live: Liveness, narrow: Version | None) -> None:
        self.live, self.is_narrow = live, narrow is None
        self.functions = [entry, *functions_from(entry)]
        self.callees: dict[Function, set[Function]] = (
            narrow.callees if narrow else {each: set(functions_from(each)) for each in self.functions}
        )
        self.handovers: dict[Function, dict[tuple[Step, bool], Handover]] = narrow.handovers if narrow else {}
        self.polls = False
        self.parameters: dict[Function, list[Interval]] = {}
        self.results: dict[Function, list[Interval]] = {}
        #: What is known where a turn of each loop ends.
        self.returning: dict[Loop, Facts] = {}
        self.bodies: dict[Function, str] = {}
        self._written: set[Function] = set()
        self._has_grown = True
        while self._has_grown:
            self._has_grown, self._written = False, set()
            self.called(entry, [(0, 0)] * len(entry.parameters))

    def called(self, function: Function, arguments: list[Interval]) -> list[Interval] | None:
        """The intervals of its results, or None if it is not known to return."""
        self._has_grown |= _grow(self.parameters, function, arguments) and function in self._written
        if function not in self._written:
            self._written.add(function)
            self.bodies[function] = Writer(self, function).write()
        return self.results.get(function)

    def returns(self, function: Function, results: list[Interval]) -> None:
        self._has_grown |= _grow(self.results, function, results) and function in self.callees[function]

    def may_take_long(self, function: Function) -> bool:
        return any(
            each in self.callees[each] or any(isinstance(step, Loop) for step in each.steps)
            for each in (function, *self.callees[function])
        )

    # Text

    def name(self, function: Function, is_narrow: bool | None = None) -> str:
        """That of the function, and of the struct that it returns."""
        return f"rune_{'narrow' if (self.is_narrow if is_narrow is None else is_narrow) else 'wide'}_{function.number}"

    def call(self, function: Function, arguments: Sequence[str]) -> str:
        from_start = [] if self.is_narrow else ["0", "0"]
        return f"{self.name(function)}({', '.join([*self._context(function), *from_start, *arguments])})"

    def _context(self, function: Function) -> list[str]:
        steps = [step for each in (function, *self.callees[function]) for step in all_in(each.steps)]
        texts = [
            each
            for step in steps
            for each in (getattr(step, "text", ""), getattr(getattr(step, "test", None), "sign", ""), *step.operands)
            if isinstance(each, str)
        ]
        return [
            "rune_watch",
            *["rune_inputs"] * any("rune_inputs" in text or "RUNE_INPUT_OF" in text for text in texts),
        ]

    def head(self, function: Function) -> str:
        types = {"rune_watch": "rune_watcher *", "rune_inputs": "const rune_word *"}
        parameters = [f"{types[name]}{name}" for name in self._context(function)]
        parameters += [] if self.is_narrow else ["int rune_from", "const void *rune_state"]
        for parameter, interval in zip(function.parameters, self.parameters[function], strict=True):
            parameters.append(f"{parameter.type or type_for(interval)} {parameter.name}_in")
        is_inlined = self.is_narrow and self._inlined_steps(function) <= MOST_INLINED_STEPS
        kind = "RUNE_INLINE" if is_inlined else "static __inline__" if self.is_narrow else "static"
        return f"{kind} struct {self.name(function)} {self.name(function)}({', '.join(parameters)})"

    def _inlined_steps(self, function: Function) -> int:
        if function in self.callees[function]:
            return MOST_INLINED_STEPS + 1
        sizes = [self._inlined_steps(step.function) if isinstance(step, Call) else 1 for step in all_in(function.steps)]
        return sum(size if size <= MOST_INLINED_STEPS else 1 for size in sizes)

    def outcome(self, function: Function) -> str:
        """The declaration of the struct that it returns. With a flag in it, that still fits two registers."""
        intervals = self.results.get(function) or [(0, 0)] * len(function.results)
        types = [_result_type(*pair) for pair in zip(function.results, intervals, strict=True)]
        fields = [f"{type} rune_{index};" for index, type in enumerate(types)]
        fields.sort(key=lambda field: not field.startswith("int "))
        return f"struct {self.name(function)} {{ int rune_status; {' '.join(fields)} }};"

    # From the narrow version to the wide one

    def handing_over(self, w: Writer, step: Step, variables: set[Variable], is_after: bool = False) -> str:
        places = self.handovers.setdefault(w.function, {})
        ordered = sorted(variables, key=lambda variable: variable.name)
        place = places.setdefault((step, is_after), Handover(len(places) + 1, ordered))
        w.declare(ordered)
        values = ", ".join(["0", *[each.name for each in ordered]])
        state = f"&(struct rune_state_{w.function.number}_{place.number}){{{values}}}"
        arguments = [*self._context(w.function), str(place.number), state, *["0"] * len(w.function.parameters)]
        return f"{{ rune_rest = {self.name(w.function, False)}({', '.join(arguments)}); goto rune_rejoin; }}"

    def mark(self, w: Writer, step: Step, is_after: bool = False) -> None:
        place = None if self.is_narrow else self.handovers.get(w.function, {}).get((step, is_after))
        if place is not None:
            w.lines.append(f"rune_from_{place.number}: ;")

    def frame(self, w: Writer) -> tuple[list[str], list[str]]:
        """The lines before a function's steps, and those after them."""
        function = w.function
        places = self.handovers.get(function, {})
        if self.is_narrow:
            return (
                ([f"struct {self.name(function, False)} rune_rest;"], [f"rune_rejoin: RUNE_REJOIN_{function.number};"])
                if places
                else ([], [])
            )
        cases, marks = [], set(w.lines)
        for (step, is_after), place in places.items():
            if f"rune_from_{place.number}: ;" not in marks:
                continue
            state = f"((const struct rune_state_{function.number}_{place.number} *)rune_state)"
            moves = [f"{each.name} = {state}->{each.name};" for each in place.variables]
            if is_after and isinstance(step, Call):
                stash = f"((const struct {self.name(step.function)} *)rune_host->rune_stash())"
                moves += [f"{each.name} = {stash}->rune_{index};" for index, each in enumerate(step.targets)]
            w.declare(place.variables)
            cases.append(f"case {place.number}: {' '.join(moves)} goto rune_from_{place.number};")
        return ["switch (rune_from) { case 0: break;", *cases, "default: __builtin_trap(); }"], []

    def joints(self, function: Function) -> list[str]:
        """What the narrow version hands over, and how it takes a result back. One that does not fit is stashed."""
        lines = []
        for place in self.handovers.get(function, {}).values():
            fields = "".join(f" {each.type or WIDE_TYPE} {each.name};" for each in place.variables)
            lines.append(f"struct rune_state_{function.number}_{place.number} {{ char rune_unused;{fields} }};")
        intervals = self.results.get(function)
        tests, values = ["rune_rest.rune_status == RUNE_DONE", str(int(intervals is not None))], ""
        for index, (result, interval) in enumerate(zip(function.results, intervals or (), strict=False)):
            values += f", .rune_{index} = rune_rest.rune_{index}"
            if is_whole(result):
                tests += [
                    f"(rune_wide)rune_rest.rune_{index} {sign} {as_type(end, WIDE_TYPE)}"
                    for sign, end in zip((">=", "<="), interval, strict=True)
                ]
        outcome = f"(struct {self.name(function)})"
        rejoin = f"return {' && '.join(tests)} ? {outcome}{{RUNE_DONE{values}}} : {outcome}{{RUNE_STASH(rune_rest)}}"
        return [*lines, f"#define RUNE_REJOIN_{function.number} {rejoin}"]


def _grow(table: dict[Function, list[Interval]], function: Function, new: list[Interval]) -> bool:
    old = table.get(function)
    table[function] = new if old is None else [widened(*pair) for pair in zip(old, new, strict=True)]
    return table[function] != old


def _result_type(result: Operand, interval: Interval) -> str:
    if is_whole(result):
        return "int" if fits(interval, (0, 1)) else type_for(interval)
    assert isinstance(result, Variable)
    return result.type
