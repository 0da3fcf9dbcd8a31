"""The function that a program is entered by: from a script with inputs, or from C with a callback's parameters."""

from __future__ import annotations

from rune.fast.types import (
    arithmetic,
    assignments,
    calls,
    checks,
    comparisons,
    control,
    conversions,
    functions,
    memory,
    outside,
    slots,
)
from rune.fast.types.body import Body, Failure
from rune.fast.types.inputs import written_in_rune
from rune.fast.types.program import Instance, Program
from rune.fast.types.steps import ADDRESS, Function
from rune.fast.types.values import (
    C_SORTS,
    KNOWN,
    MIXED,
    NULL,
    NUMBER,
    POINTER,
    STORED,
    STRUCT,
    TEXT,
    Refusal,
    Type,
    Value,
    boolean,
)
from rune.ffi.header.model import Void
from rune.ffi.marshal.c_kind import Misfit
from rune.runtime.defaults import MISSING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from rune.fast.types.inputs import Inputs
    from rune.fast.types.outlines import Node
    from rune.fast.types.program import Rules, World
    from rune.ffi.marshal.c_kind import CKind, SignatureKind
    from rune.runtime.values import Value as RuneValue


def _operator(b: Body, node: Node) -> Value:
    if node[2] in ("&&", "||"):
        return control.logic(b, node)
    if node[2] in comparisons.SIGNS:
        return boolean(checks.as_word(b, comparisons.compared(b, node)))
    if node[2] == "!":
        return boolean(checks.as_word(b, comparisons.negated(b, checks.truth(b, b.anything(node[3])))))
    if node[2] in ("to", "until"):
        b.refuse(node[1], "keep a range; write it in the 'for' itself")
    return arithmetic.settled(b, arithmetic.unsettled(b, node), node[1])


def _macro(b: Body, node: Node) -> Value:
    from rune.fast.types import macros

    return macros.read(b, node)


_RULES: Rules = {
    **control.RULES,
    **assignments.RULES,
    "literal": lambda b, node: outside.constant(b, node[2]),
    "unary": _operator,
    "binary": _operator,
    "call": calls.call,
    "macro": _macro,
}


class Entry:
    """Its `function` takes the address of each of a callback's arguments, and then that of the result.

    From a script, the result is a word. If that is in the function's own memory, `spill` more bytes follow it.
    """

    def __init__(self, inputs: Inputs, world: World, signature: SignatureKind | None) -> None:
        self.program = Program(_RULES, inputs, world, signature is not None)
        self.result, self.spill = Type(NULL), 0
        routine = written_in_rune(inputs.arguments[0].value)
        assert routine is not None
        self._instance = Instance(self.program, self.program.outline_of(routine), None)
        self._node: Node = ("call", self._instance.outline.at)
        write = self._from_script if signature is None else lambda b: self._from_c(b, signature)
        self.function = self.program.settle(lambda: self._written(write))

    def _written(self, write: Callable[[Body], None]) -> Function:
        function = self._instance.function = Function(self.program.next_number())
        b = Body(self.program, self._instance)
        try:
            with b:
                write(b)
        except Refusal as refusal:
            self.program.set_aside(refusal.spot or b.spot(self._node[1]), refusal.message)
        function.steps = b.prologue + b.steps
        return function

    def _call(self, b: Body, arguments: Sequence[Value | None]) -> Value:
        return functions.call(b, self._node, b.program.inputs.arguments[0], arguments)

    def _from_script(self, b: Body) -> None:
        at, (_, *inputs) = self._node[1], b.program.inputs.arguments
        b.function.parameters.append(word := b.variable(ADDRESS))
        value = self._call(
            b, [None if each.value is MISSING else b.fitting(outside.taken(b, each), at) for each in inputs]
        )
        b.usable(value, at, may_mix=value.may_be(STORED))
        if value.sort in (TEXT, KNOWN):
            b.refuse(
                self._instance.outline.last_at, f"return {value.type}; if its value is not needed, end it with ';'"
            )
        self.result, self.spill = value.type, sum(size + align for size, align in self._instance.homes.values())
        if value.sort in C_SORTS:
            if self.spill:
                align = max(align for _, align in self._instance.homes.values())
                spill = b.text(
                    ADDRESS, f"(char *)((unsigned long)({{0}} + sizeof(rune_word) + {align - 1}) & -{align}UL)", word
                )
                value = functions.moved_out(b, value, [], spill)
            names = {"word": "address", "low": "low", "high": "high", "count": "count", "tag": "tag"}
        elif value.sort == MIXED:
            names = {"word": "number", "count": "integer", "is_whole": "tag", "absent": "count"}
        else:
            names = {"word": "number" if value.sort == NUMBER else "integer", "absent": "count"}
        for name, part in value.parts.items():
            b.run(f"((rune_word *){{0}})->rune_{names[name]} = {{1}}", word, part)

    def _from_c(self, b: Body, signature: SignatureKind) -> None:
        at, type = self._node[1], signature.type
        kinds = [signature.resolve(each).with_const(False) for each in (*type.parameters, type.result)]
        b.function.parameters += [b.variable(ADDRESS) for _ in kinds]
        *addresses, destination = b.function.parameters
        value = self._call(b, [self._argument(b, *pair) for pair in zip(kinds, addresses, strict=False)])
        if isinstance(type.result, Void):
            return
        if value.sort == POINTER and any(home > 0 for home in value.type.homes):
            b.refuse(
                self._instance.outline.last_at, "give C a pointer to a struct of its own, which ends with the call"
            )
        done = b.label()  # Null is zero, which the result already is.
        b.jump(done, checks.is_present(b.usable(value, at, may_mix=True)), False)
        with b:
            if b.is_reachable:
                conversions.store(b, kinds[-1], destination, value, Failure(at, _as_result(kinds[-1])))
        b.place(done)

    def _argument(self, b: Body, kind: CKind, address: RuneValue) -> Value:
        if kind.name != "struct":
            return memory.scalar(
                b, kind, self._node[1], f"*({memory.stored_as(b, kind, self._node[1])} *){{0}}", address
            )
        copy = slots.fresh_value(b, self._instance.outline.body, Type(STRUCT, kind))
        b.run(f"__builtin_memcpy({{0}}, {{1}}, {kind.size})", copy.word, address)
        return copy


def _as_result(kind: CKind) -> Callable[[RuneValue], None]:
    def replay(value: RuneValue) -> None:
        try:
            kind.make(value)
        except Misfit as misfit:
            raise misfit.at(f"the result of a callback ({kind.type})") from None

    return replay
