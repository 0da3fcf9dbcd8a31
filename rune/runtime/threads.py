"""Microthreads, and `new`, which must know of them to ignore `yield`."""

from __future__ import annotations

from rune._native import (
    Box,
    Cell,
    Function,
    Object,
    Routine,
    check_stack,
    data_of,
    entry,
    entry1,
    kind_of,
    lend,
    list_from,
    make_box,
    make_object,
    members,
    peek,
    poke,
    recall,
    routine_of,
    set_note,
    set_release,
    write_back_locals,
)
from rune.errors import RuneError
from rune.runtime.calls import bind, builtin, fit, gather, spreader
from rune.runtime.failures import release_frames, yield_target
from rune.runtime.frames import notes_of
from rune.runtime.maps import delete_own, own_keys, own_member
from rune.runtime.values import HEAP_TYPES, Kind, wrong_type

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from types import FrameType

    from greenlet import greenlet

    from rune.runtime.values import Value

# The `info` of a routine whose body takes, after its parameters, the object that `new` is building.
CONSTRUCTOR = "constructor"
_IGNORED = "ignored"


class Unwind(BaseException):
    """Raised where an unreachable thread is suspended, so that its `finally` blocks run and no `catch` does."""


class _State:
    """Values cross between the two sides through `mailbox`, so that no suspended frame of ours holds one."""

    __slots__ = ("current", "frame", "greenlet", "live", "loan", "mailbox", "running", "unwinding", "walker")

    def __init__(self) -> None:
        self.greenlet: greenlet | None = None
        self.current: Callable[[], greenlet]
        self.frame: FrameType | None = None
        self.loan: object = None
        self.walker: Value = None  # The state of the thread whose loop last went through this one.
        self.mailbox: list[Value] = []
        self.live = True
        self.running = self.unwinding = False

    def run(self) -> None:
        yield_target.set(self)
        call, values = self._first_call(self.mailbox.pop(), self.mailbox.pop())
        self.mailbox.append(spreader(len(values))(call, values))

    def _first_call(self, function: Value, argument: Value) -> tuple[Callable[..., Value], list[Value]]:
        """The thread links to its function, so a cycle through what that captures can be collected."""
        routine = routine_of(function) if type(function) is Function else None
        if routine is None or not _is_compiled(routine):
            return entry1(function), [argument]
        if routine.captured:
            self.loan = lend(function)
        return bind(routine.body, self.loan) if routine.captured else routine.body, fit(routine, [argument])

    def end(self) -> None:
        self.live = False
        if self.loan is not None:
            recall(self.loan)
        self.frame = self.greenlet = self.walker = None


def _is_compiled(routine: Routine) -> bool:
    code = getattr(routine.body, "__code__", None)
    return code is not None and notes_of(code) is not None


class _Thread(Kind):
    name = "thread"

    def get(self, box: Box, key: Value) -> Value:
        if key == "live":
            return int(data_of(box).live)
        return peek(box, "result") if key == "result" else own_member(box, key)

    def set(self, box: Box, key: Value, value: Value) -> None:
        if key in ("live", "result"):
            raise RuneError(f"cannot assign to '{key}', a built-in member of every thread")
        poke(members(box, True), key, value)

    def delete(self, box: Box, key: Value) -> None:
        delete_own(box, key)

    def keys(self, box: Box) -> list[Value]:
        return own_keys(box)

    def walk(self, box: Box) -> Iterator[Value]:
        state = data_of(box)
        state.walker = yield_target.get()
        while state.live:
            resume(box)
            if state.live:
                yield peek(box, "result")

    def entry(self, box: Box, count: int) -> Callable[..., Value]:
        return bind(resume, box)


_THREAD = _Thread()


def make_thread(function: Value) -> Box:
    if type(function) not in HEAP_TYPES:
        raise wrong_type("'thread'", "a function", function)
    box = make_box(_THREAD, _State())
    poke(box, "function", function)
    return box


def resume(box: Box, *arguments: Value) -> Value:
    state: _State = data_of(box)
    if not state.live or state.running:
        raise RuneError(f"cannot call a thread that {'is already running' if state.live else 'has ended'}")
    check_stack()
    argument = gather(arguments) if arguments else None
    if state.greenlet is None:
        from greenlet import getcurrent, greenlet

        state.greenlet, state.current = greenlet(state.run), getcurrent
        state.mailbox[:] = argument, peek(box, "function")
        set_release(box, _UNWIND)
    else:
        if argument is not None:
            _renew_parameters(state, peek(box, "function"), argument)
        state.mailbox.append(argument)
    del argument, arguments
    _switch(box, state)
    poke(box, "result", result := state.mailbox.pop())
    return result


def _switch(box: Box, state: _State) -> None:
    inner = state.greenlet
    assert inner is not None
    try:
        inner.parent = state.current()
    except ValueError:
        state.mailbox.clear()
        raise RuneError("cannot call a thread from another operating-system thread than started it") from None
    state.running = True
    try:
        inner.switch()
    finally:
        state.running = False
        if inner.dead:
            state.end()
            set_release(box, None)
            poke(box, "function", None)


def _frames(state: _State) -> list[FrameType]:
    """Those of a suspended thread, innermost first."""
    frames, frame = [], state.greenlet.gr_frame if state.greenlet else None
    while frame is not None:
        frames.append(frame)
        frame = frame.f_back
    return frames


def is_thread(value: Value) -> bool:
    return kind_of(value) is _THREAD


def link_to_what_they_hold(threads: list[Box]) -> None:
    """At exit, so that each is unwound before anything that its frames hold is destroyed."""
    held: dict[_State, list[Value]] = {data_of(box): [] for box in threads}
    for box in threads:
        for frame in _frames(data_of(box)):
            variables = frame.f_locals
            held[data_of(box)] += [value for value in variables.values() if type(value) in (*HEAP_TYPES, Cell)]
            _forget_copy(variables)
        # A thread that a loop is walking is in no variable.
        held.get(data_of(box).walker, []).append(box)
    for box in threads:
        set_note(box, list_from(held[data_of(box)]))


def _forget_copy(variables: object) -> None:
    """Before Python 3.13 a frame's `f_locals` is a copy, which would keep every value in it alive."""
    if type(variables) is dict:
        variables.clear()


def _renew_parameters(state: _State, function: Value, argument: Value) -> None:
    routine = routine_of(function) if type(function) is Function else None
    if routine is None or not _is_compiled(routine):
        return
    code = routine.body.__code__
    if state.frame is None:
        state.frame = next((frame for frame in reversed(_frames(state)) if frame.f_code is code), None)
    if state.frame is None:
        return
    names = code.co_varnames[bool(routine.captured) :]
    values = fit(routine, [argument])
    variables = state.frame.f_locals
    for name, value in zip(names, values, strict=False):
        if type(variables[name]) is Cell:
            variables[name].content = value
        else:
            variables[name] = value
    write_back_locals(state.frame)
    _forget_copy(variables)


def yield_value(value: Value) -> Value:
    state = yield_target.get()
    if state is _IGNORED:
        return None
    if state is None:
        raise RuneError("'yield' outside any thread")
    if not state.unwinding:
        state.mailbox.append(value)
        del value
        state.greenlet.parent.switch()
    if state.unwinding:
        raise Unwind
    return state.mailbox.pop()


def _unwind(box: Box) -> None:
    state: _State = data_of(box)
    if state.running:  # Only at exit, which can come from inside it.
        return
    state.unwinding = True
    try:
        _switch(box, state)
    except Unwind as unwound:
        release_frames(unwound)
    finally:
        state.mailbox.clear()
        state.end()


_UNWIND = builtin("unwind", _unwind, "thread")


def construct(function: Value, *arguments: Value) -> Object:
    if type(function) is not Function:
        raise wrong_type("'new'", "a function", function)
    routine = routine_of(function)
    instance = make_object()
    set_note(instance, function)
    if routine.info is not CONSTRUCTOR:
        call, values = entry(function, len(arguments)), [*arguments]
    elif len(arguments) == routine.most:
        call, values = entry(function, routine.most), [*arguments, instance]
    else:
        call, values = entry(function, routine.most), [*(fit(routine, arguments) or [None]), instance]
    del arguments
    token = yield_target.set(_IGNORED)
    try:
        spreader(len(values))(call, values)
    finally:
        yield_target.reset(token)
    return instance
