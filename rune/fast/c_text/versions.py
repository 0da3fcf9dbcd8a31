"""The narrow or the wide version of all of a program's functions."""

from __future__ import annotations

from rune.fast.c_text.handovers import RESUMPTION, Handovers
from rune.fast.c_text.intervals import fits, widened
from rune.fast.c_text.spelling import declared, is_whole, type_for
from rune.fast.c_text.words import words_in
from rune.fast.c_text.writer import Writer
from rune.fast.types.steps import Call, Check, Jump, Loop, Poll, Text, Variable, all_in, functions_from

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from rune.fast.c_text.intervals import Facts
    from rune.fast.c_text.liveness import Liveness
    from rune.fast.types.steps import Function, Interval, Operand

# A function of more steps than this, with all that is written into it, is left to the compiler to inline or not.
MOST_INLINED_STEPS = 400
MOST_RECURSIVE_STEPS = 100
_WATCH, _INPUTS = {"rune_watch": "rune_watcher *"}, {"rune_inputs": "const rune_word *"}


class Version:
    """`narrow` is None for the narrow version itself."""

    def __init__(self, entry: Function, live: Liveness, narrow: Version | None) -> None:
        self.live, self.is_narrow = live, narrow is None
        self.functions = [entry, *functions_from(entry)]
        self.callees: dict[Function, set[Function]] = (
            narrow.callees if narrow else {each: set(functions_from(each)) for each in self.functions}
        )
        self.handovers: Handovers = narrow.handovers if narrow else Handovers(self)
        self._contexts: dict[Function, dict[str, str]] = {}
        self.words = set() if narrow else words_in(self.functions)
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

    def may_recur(self, caller: Function, callee: Function) -> bool:
        """Whether the call can lead to itself. That of the entry can through C, if the program calls any."""
        if caller is self.functions[0]:
            return any(isinstance(step, Poll) for function in self.functions for step in all_in(function.steps))
        return caller in self.callees[callee]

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
        return f"{self.name(function)}({', '.join([*self.context(function), *from_start, *arguments])})"

    def context(self, function: Function) -> dict[str, str]:
        """The names and the types of the parameters that come first."""
        if function not in self._contexts:
            uses_inputs = any(map(_uses_inputs, (function, *self.callees[function])))
            self._contexts[function] = _WATCH | _INPUTS if uses_inputs else _WATCH
        return self._contexts[function]

    def head(self, function: Function) -> str:
        parameters = self.context(function) | ({} if self.is_narrow else RESUMPTION)
        for parameter, interval in zip(function.parameters, self.parameters[function], strict=True):
            parameters[f"{parameter.name}_in"] = parameter.type or type_for(interval)
        is_inlined = self.is_narrow and self._inlined_steps(function) <= MOST_INLINED_STEPS
        kind = "RUNE_INLINE" if is_inlined else "static __inline__"
        return f"{kind} struct {self.name(function)} {self.name(function)}({declared(parameters)})"

    def definition(self, function: Function) -> str:
        """A small recursive function is written into itself once, which saves every other call."""
        name, head, body = self.name(function), self.head(function), self.bodies[function]
        if not self.is_narrow or f"= {name}(" not in body or len(list(all_in(function.steps))) > MOST_RECURSIVE_STEPS:
            return f"{head} {{\n{body}\n}}"
        inner = head.replace("static __inline__", "RUNE_INLINE").replace(f"{name}(", f"{name}_inner(")
        return f"{inner} {{\n{body}\n}}\n{head} {{\n{body.replace(f'= {name}(', f'= {name}_inner(')}\n}}"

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


def _uses_inputs(function: Function) -> bool:
    for step in all_in(function.steps):
        test = step.test if isinstance(step, Jump | Check) else None
        texts = [step.text if isinstance(step, Text) else test.sign if test else "", *map(str, step.operands)]
        if any("rune_inputs" in text or "RUNE_INPUT_OF" in text for text in texts):
            return True
    return False


def _grow(table: dict[Function, list[Interval]], function: Function, new: list[Interval]) -> bool:
    old = table.get(function)
    table[function] = new if old is None else [widened(*pair) for pair in zip(old, new, strict=True)]
    return table[function] != old


def _result_type(result: Operand, interval: Interval) -> str:
    if is_whole(result):
        return "int" if fits(interval, (0, 1)) else type_for(interval)
    assert isinstance(result, Variable)
    return result.type
