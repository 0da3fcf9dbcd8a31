"""Calls: what the callee is, and its arguments."""

from __future__ import annotations

from rune._native import Function, data_of, entry, kind_of, routine_of
from rune.fast.types import c_calls, c_members, functions, mathematics, outside
from rune.fast.types.body import Failure
from rune.fast.types.inputs import written_in_rune
from rune.fast.types.out_parameters import Out
from rune.fast.types.places import place_of
from rune.fast.types.values import KNOWN, POINTER, Container
from rune.ffi.calls.functions import CFunction
from rune.ffi.header.model import Signature
from rune.ffi.marshal.type_values import TYPE
from rune.runtime.showing import brief

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from rune.fast.types.body import Body
    from rune.fast.types.outlines import Node
    from rune.fast.types.values import Value

_INSTEAD = {
    "print": "use printf, or print outside it",
    "format": "use snprintf",
    "assert": 'write if !condition { throw "…" }',
    **dict.fromkeys(("C.new", "C.array", "C.buffer"), "make the memory outside, and pass it in"),
}


def _arguments_for_c(b: Body, nodes: Sequence[Node]) -> list[Value]:
    """With an `Out` for each `&x`."""
    if len(nodes) == 1 and nodes[0][0] == "object" and any(item[0] == "out" for item in nodes[0][3]):
        empty = b.anything((*nodes[0][:3], []))
        assert isinstance(empty, Container)
        return [Container(empty.type, empty.keys, _arguments_for_c(b, [*nodes[0][3], ("literal", (0, 0), None)])[:-1])]
    values: list[Value] = []
    for index, node in enumerate(nodes):
        later, cast = nodes[index + 1 :], c_members.cast_of_out(b, node)
        if cast is not None or node[0] == "out":
            values.append(Out(node, place_of(b, (node[3][1] if cast else node)[2], later), cast))
        else:  # What follows `&` is assigned only after the call.
            values.append(b.safe_from([each for each in later if each[0] != "out"], b.anything(node)))
    return values


def call(b: Body, node: Node) -> Value:
    _, at, callee_node, nodes, subject, is_named = node
    callee = b.safe_from(nodes, b.value(callee_node))
    failure = Failure(at, lambda value: entry(value, len(nodes)), callee, subject=subject)
    if callee.sort == POINTER and isinstance(callee.type.c_kind.target.type, Signature):
        return c_calls.through_pointer(b, node, failure, _arguments_for_c(b, nodes))
    if callee.sort != KNOWN:
        b.reject(failure, f"call {callee.type}")
    input = outside.input_of(callee)
    function = input.value
    if written_in_rune(function):
        values = b.in_order(nodes)
        given = [value if is_named else b.usable(value, at) for value in values]
        return functions.call(b, node, input, given)
    if kind_of(function) is TYPE:
        return c_members.construct(b, node, data_of(function), function)
    if type(function) is not Function:
        b.refuse(at, f"call {brief(function)}")
    routine = routine_of(function)
    if isinstance(routine.info, CFunction):
        return c_calls.call(b, node, routine.info, _arguments_for_c(b, nodes))
    if routine.takes_outs:  # That leaves macros. Their module is loaded only for a program that has one.
        from rune.fast.types import macros

        return macros.call(b, node, routine.info, _arguments_for_c(b, nodes))
    if routine.name in c_members.NAMES:
        return c_members.call(b, node, function)
    if routine.name not in mathematics.NAMES:
        advice = _INSTEAD.get(routine.name, "call it outside, and pass the result in")
        b.refuse(at, f"call '{routine.name}', which needs the interpreter; {advice}")
    return mathematics.call(b, node, routine.name, Failure(at, function, *b.in_order(nodes)))
