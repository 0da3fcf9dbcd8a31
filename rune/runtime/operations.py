"""Everything that compiled code can call, under the names that the compiler uses."""

from __future__ import annotations

import sys

from rune import _native
from rune.program.names import OPERATION_PREFIX
from rune.runtime import addresses, calls, failures, maps, ranges, threads

_NATIVE = (
    *("entry_with_outs", "select", "store", "poke", "push", "List", "holds_text", "append_text"),
    *("make_list", "make_object", "make_function", "make_cell", "make_out"),
    *("lent_cell", "cell_or", "begin_object", "declare", "offer", "suspend", "outcome"),
)

_BY_NAME: dict[str, object] = {name: getattr(_native, name) for name in _NATIVE} | {
    "type": type,
    "str": str,
    "unset": object(),  # In a local variable that has no value yet.
    "call_with_comma": calls.call_with_comma,
    "out_at": addresses.out_at,
    "of_unset": addresses.of_unset,
    "for_cast": addresses.for_cast,
    "typed_null": addresses.typed_null,
    "address": addresses.address,
    "address_at": addresses.address_at,
    "delete": maps.delete,
    "walk": maps.walk,
    "walk_unpacked": maps.walk_unpacked,
    "unpack": maps.unpack,
    "range": range,
    "make_range": ranges.make_range,
    "make_thread": threads.make_thread,
    "Catchable": Exception,
    "thrown": failures.thrown,
    "caught": failures.caught,
    "enter_finally": failures.enter_finally,
    "Interruption": BaseException,
    "exception": sys.exception,
    "resumed": failures.resumed,
    "Leave": failures.Leave,
    "leave": failures.leave,
    "left_with": failures.left_with,
}


def operations(**of_this_run: object) -> dict[str, object]:
    return {OPERATION_PREFIX + name: value for name, value in (_BY_NAME | of_this_run).items()}
