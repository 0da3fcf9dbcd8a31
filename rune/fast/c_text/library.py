"""The C text of a whole program, with the way in that rune.fast uses."""

from __future__ import annotations

import os

from rune.fast.c_text.liveness import Liveness
from rune.fast.c_text.versions import Version
from rune.ffi.shims.signatures import ENTRY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from rune.fast.types.steps import Function

# Rune rounds each operation by itself. Reading errno after `math.sqrt` is not something that plain Rune allows.
FLAGS = ("-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-fno-plt", "-w")
_EXPORT = '__attribute__((__visibility__("default"), __used__))'


def _included(name: str) -> str:
    with open(os.path.join(os.path.dirname(__file__), name), encoding="utf-8") as file:
        return file.read()


class Library:
    def __init__(self, entry: Function) -> None:
        live = Liveness(entry)
        narrow = Version(entry, live, None)
        wide = Version(entry, live, narrow)
        #: Whether it can run for long, and so must learn of signals.
        self.polls = narrow.polls or wide.polls
        lines = [_included("abi.h"), _included("prelude.h")]
        for function in narrow.bodies.keys() - wide.bodies.keys():  # No run gets there, as only the wide one shows.
            wide.parameters[function], wide.bodies[function] = narrow.parameters[function], "__builtin_trap();"
        versions = [
            (each, function) for each in (wide, narrow) for function in each.functions if function in each.bodies
        ]
        lines += [version.outcome(function) for version, function in versions]
        lines += [f"{version.head(function)};" for version, function in versions]
        lines += [line for function in narrow.bodies for line in narrow.handovers.rest_of(function)]
        lines += [version.definition(function) for version, function in versions]
        self._text, self._entry, self._narrow = "\n".join(lines), entry, narrow

    def _run(self, arguments: Sequence[str]) -> str:
        """Statements that leave in `rune_has_failed` whether the program did."""
        watch = "rune_host->rune_enter()" if self.polls else "0"
        call = self._narrow.call(self._entry, arguments)
        return f"rune_watcher *rune_watch = {watch}; int rune_has_failed = {call}.rune_status == RUNE_FAILED;"

    def for_script(self, input_count: int) -> str:
        """ENTRY takes the host, and gives a function of the inputs that tells whether it failed."""
        return f"""{self._text}
static long rune_run(rune_word *rune_inputs) {{
    {self._run([f"(char *)(rune_inputs + {input_count})"])}
    return rune_has_failed;
}}
{_EXPORT} void *{ENTRY}(const rune_services *rune_given) {{ rune_host = rune_given; return (void *)rune_run; }}
"""

    def for_callback(self, result: str, parameters: Sequence[str], slots: int) -> str:
        """ENTRY takes the host, a slot's index and a closure for it, and gives the function pointer for those.

        A copy of the library has more slots. It needs no linking, since it is given the `rune_run` of the first one,
        which that gives for the index -1.
        """
        names = [f"rune_argument_{index}" for index in range(len(parameters))]
        declared = [f"{type} {name}" for type, name in zip(parameters, names, strict=True)]
        returning, kept = ("", "char") if result == "void" else ("return", result)
        leave = "return" if result == "void" else "return rune_result"
        stubs = [
            f"static {result} rune_slot_{slot}({', '.join(declared) or 'void'}) {{ {returning} "
            f"{'rune_run' if slot == 0 else 'rune_runner'}({', '.join([f'rune_slots[{slot}]', *names])}); }}\n"
            for slot in range(slots)
        ]
        return f"""{self._text}
RUNE_INLINE {result} rune_run({", ".join(["rune_closure *rune_self", *declared])}) {{
    {kept} rune_result = {{0}};
    const rune_word *rune_inputs = rune_self->rune_inputs;
    if (!RUNE_LIKELY(rune_self->rune_seen == rune_host->rune_epoch) && !rune_host->rune_admit(rune_self)) {leave};
    {{ {self._run([f"(char *)&{name}" for name in (*names, "rune_result")])}
    if (!RUNE_LIKELY(!rune_has_failed)) rune_host->rune_report(rune_self); }}
    {leave};
}}
static __typeof__(rune_run) *rune_runner;
static rune_closure *rune_slots[{slots}];
{"".join(stubs)}
{_EXPORT} void *{ENTRY}(const rune_services *rune_given, long rune_slot, rune_closure *rune_self, void *rune_first) {{
    static void *const rune_stubs[] = {{{", ".join(f"rune_slot_{slot}" for slot in range(slots))}}};
    rune_host = rune_given;
    if (rune_slot < 0) return (void *)rune_run;
    rune_runner = rune_first;
    rune_slots[rune_slot] = rune_self;
    return rune_stubs[rune_slot];
}}
"""
