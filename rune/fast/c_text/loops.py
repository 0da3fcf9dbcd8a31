"""Loops. The narrow version has up to three copies of an innermost counted one, each with fewer checks."""

from __future__ import annotations

from rune.fast.c_text.hoisting import MOST_TURNS, Hoisting
from rune.fast.c_text.intervals import fits, interval_of, joined, overlap, widened
from rune.fast.c_text.spelling import is_between, spelled
from rune.fast.types.steps import WHOLE, Call, Label, Loop, all_in

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.fast.c_text.intervals import Facts
    from rune.fast.c_text.writer import Writer
    from rune.fast.types.steps import Variable

# Gains, offsets and their like usually are this small, and then arithmetic with them on bytes or shorts needs no check.
_SMALL = (0, (1 << 15) - 1)


def write(w: Writer, loop: Loop) -> None:
    """It is written again until what comes round to its start is no news."""
    before, count, guards = w.facts, len(w.lines), w.guards
    carried = {target for step in all_in(loop.steps) for target in step.targets if target.type == WHOLE}
    carried &= w.live.before[loop]
    returning = w.version.returning.setdefault(loop, {})
    is_chunked = w.is_narrow and loop.counter is not None and _is_innermost(w, loop)
    while True:
        del w.lines[count:]
        w.guards = guards
        w.go_on(joined(before, returning))
        if loop.counter:
            w.know(loop.counter, (before[loop.counter][0], interval_of(loop.last, before)[1]))
        if w.is_reachable:
            (_in_chunks if is_chunked else _with_polls)(w, loop)
        at_end = w.facts if w.is_reachable else {}
        grown = {each: widened(returning.get(each), at_end[each]) for each in carried & at_end.keys()}
        if grown.items() <= returning.items():
            break
        returning.update(grown)
    w.is_reachable &= loop.counter is not None


def _is_innermost(w: Writer, loop: Loop) -> bool:
    """Whether each turn takes a short time, but for what C does."""
    return not any(
        isinstance(step, Loop) or (isinstance(step, Call) and w.version.may_take_long(step.function))
        for step in loop.steps
    )


def _turns(w: Writer, loop: Loop, head: str, last: str) -> None:
    w.steps(loop.steps)
    if w.is_reachable and loop.counter:
        w.lines.append(f"if ({loop.counter.name}++ != {last}) goto {head};")
    elif w.is_reachable:  # Another thread may be about to change what it waits for.
        w.lines.append(f'__asm__ __volatile__("" : : : "memory"); goto {head};')


def _with_polls(w: Writer, loop: Loop) -> None:
    head = f"rune_loop_{loop.site.number}"
    w.lines.append(f"{head}: ;")
    w.version.handovers.mark(w, loop)
    w.poll(loop)
    _turns(w, loop, head, spelled(loop.last, w.facts))


def _in_chunks(w: Writer, loop: Loop) -> None:
    """It polls only between chunks, and chooses a copy for each."""
    assert loop.counter is not None
    name, counter, last = f"rune_loop_{loop.site.number}", loop.counter.name, spelled(loop.last, w.facts)
    start, stop = w.facts, w.scratch("long")
    low, high = start[loop.counter]
    is_long = high - low >= MOST_TURNS
    more = f"(unsigned long){last} - (unsigned long){counter} >= {MOST_TURNS}UL ? {counter} + {MOST_TURNS - 1}L : "
    w.lines.append(f"{name}: {stop} = {more * is_long}{last};")
    end: Facts | None = None
    for copy in _worth_having(w, loop, stop):
        w.lines += [*copy.lines, f"goto {name}_end;", f"{copy.name}_not: ;"]
        end = joined(end, copy.end)
    w.lines.append(f"{name}_end: ;")
    if end is not None and is_long:
        w.go_on(end | {loop.counter: (low, high)})
        w.lines.append(f"if ({stop} != {last}) {{")
        w.poll(loop)
        w.lines.append(f"goto {name}; }}")
    w.go_on(end)


class _Copy:
    """The loop up to `stop`, after a trial of what it takes for granted. If that fails, it is passed over."""

    def __init__(self, w: Writer, loop: Loop, stop: str, hoisting: Hoisting | None, small: list[Variable]) -> None:
        tier = "checked" if hoisting is None else "small" if small else "hoisted"
        self.name = f"rune_loop_{loop.site.number}_{tier}"
        lines, start, guards = w.lines, w.facts, w.guards
        self.lines: list[str] = []
        w.lines = self.lines
        if hoisting is not None:
            self._try_out(w, loop, stop, hoisting, small)
            w.is_trusted = lambda step: hoisting.covers(step, w.facts)
            w.on_data = set(loop.steps).difference(hoisting.steps)
        w.label_suffixes |= {step: f"_{tier}" for step in loop.steps if isinstance(step, Label)}
        w.guards = 0
        if w.is_reachable:
            w.lines.append(f"{self.name}: ;")
            _turns(w, loop, self.name, stop)
        self.guards, self.end = w.guards, w.facts if w.is_reachable else None
        w.lines, w.guards, w.is_trusted, w.on_data = lines, guards + w.guards, lambda step: False, set()
        w.go_on(start)

    def _try_out(self, w: Writer, loop: Loop, stop: str, hoisting: Hoisting, small: list[Variable]) -> None:
        assert loop.counter is not None
        w.giving_up = f"goto {self.name}_not;"
        for variable, bounds in [*hoisting.totals.items(), *[(each, _SMALL) for each in small]]:
            w.bet(loop, is_between(variable, bounds, w.facts))
        for variable in small:
            w.know(variable, overlap(interval_of(variable, w.facts), _SMALL))
        start = w.facts
        for opening in ("{", f"{{ long {loop.counter.name} = {stop};"):
            w.lines.append(opening)
            w.steps(hoisting.steps)
            w.lines.append("}")
            w.facts = start
        w.giving_up = None


def _worth_having(w: Writer, loop: Loop, stop: str) -> list[_Copy]:
    hoisting = Hoisting(loop, w.live.before[loop])
    checked = _Copy(w, loop, stop, None, [])
    hoisted = _Copy(w, loop, stop, hoisting, []) if checked.guards else checked
    copies = [hoisted, checked] if hoisted.guards < checked.guards else [checked]
    large = [each for each in hoisting.factors if not fits(interval_of(each, w.facts), _SMALL)]
    if hoisted.guards and large and not (small := _Copy(w, loop, stop, hoisting, large)).guards:
        copies.insert(0, small)
    return copies
