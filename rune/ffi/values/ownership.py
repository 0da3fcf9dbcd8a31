"""`C.own`, `C.release` and handles."""

from __future__ import annotations

from rune._native import (
    Function,
    box_of_token,
    data_of,
    entry1,
    kind_of,
    make_box,
    make_token,
    peek,
    poke,
    routine_of,
    set_release,
    uncounted,
)
from rune.ffi.values.calls import CFunction
from rune.ffi.values.function_pointers import is_callable
from rune.ffi.values.kinds import Misfit, address_of, described, needs
from rune.ffi.values.memory import mark_at, mark_released
from rune.ffi.values.places import PlaceKind
from rune.ffi.values.pointers import PointerKind
from rune.ffi.values.registry import builtin_kind
from rune.runtime.calls import builtin
from rune.runtime.showing import brief
from rune.runtime.values import Kind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune._native import Box
    from rune.runtime.values import Value

# A handle leads to no memory. Its address is a token, spaced as malloc's are, in a range where Linux maps nothing.
FIRST_HANDLE = 0x2000_0000_0000
HANDLE_SPACING = 16
_CARRIER = Kind()


def own(pointer: Value, release: Value, needed: Value = None) -> Value:
    if not is_callable(release):
        raise needs("a function that releases it", release)
    if pointer is None:
        return None
    if not isinstance(kind_of(pointer), PlaceKind):
        advice = "f.raw(...) gives the pointer of a function that returns a string" if type(pointer) is str else ""
        raise needs("a pointer, a struct or an array", pointer, advice)
    address_of(pointer)
    if data_of(pointer).owned:
        raise Misfit(f"cannot own {described(pointer)} twice")
    data_of(pointer).releaser = _checked_releaser(pointer, release)
    data_of(pointer).owned = True
    poke(pointer, "release", release)
    if needed is not None:
        poke(pointer, "needs", needed)
    set_release(pointer, _RELEASE)
    return pointer


def _checked_releaser(pointer: Box, release: Value) -> int:
    """The address of a C function, which must be able to take the pointer: later, nothing could catch that error."""
    function = routine_of(release).info if type(release) is Function else None
    if not isinstance(function, CFunction):
        return 0
    types = function.type.parameters
    taken = function.signature.resolve(types[0]) if len(types) == 1 else None
    if taken is None or (isinstance(taken, PointerKind) and not taken.accepts(pointer)):
        advice = "give a function that calls it: p -> …"
        raise Misfit(f"cannot release {described(pointer)} with {function.type.spell(function.name)}; {advice}")
    return function.address()


def _run_release(owned: Box) -> None:
    data_of(owned).releaser = 0
    try:
        entry1(peek(owned, "release"))(owned)
    finally:
        mark_released(owned)


_RELEASE = builtin("release", _run_release, "p")


def release(pointer: Value) -> None:
    if pointer is None:
        return
    if not isinstance(kind_of(pointer), PlaceKind):
        raise needs("what C.own gave", pointer)
    address, owned = address_of(pointer), pointer
    while owned is not None and not data_of(owned).owned:
        owned = peek(owned, "owner")
    if owned is None or data_of(owned).address != address:
        raise needs("what C.own gave", pointer, "nothing says how to release this one")
    if set_release(owned, None) is not None:
        _run_release(owned)


def handle(value: Value) -> Box:
    carrier = uncounted(make_box(_CARRIER, None))
    poke(carrier, "carried", value)
    pointer = mark_at(builtin_kind("void").pointer, FIRST_HANDLE + HANDLE_SPACING * make_token(carrier))
    poke(pointer, "carrier", carrier)
    return pointer


def from_handle(pointer: Value) -> Value:
    if not isinstance(kind_of(pointer), PlaceKind):
        raise needs("a pointer from C.handle", pointer)
    token, misalignment = divmod(address_of(pointer) - FIRST_HANDLE, HANDLE_SPACING)
    carrier = None if misalignment else box_of_token(token)
    if carrier is None or kind_of(carrier) is not _CARRIER:
        raise Misfit(f"got {brief(pointer)}, which is no handle, or one that nothing reaches any more")
    return peek(carrier, "carried")
