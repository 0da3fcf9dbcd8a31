"""An error that comes from outside the script's own flow, as Ctrl-C does, skips no `finally`."""

import signal

import pytest
from support.scripts import command, output_of

from rune.errors import RuneError

LOOPS = [
    "while true { n += 1 }",
    "while true { if n { n += 1 } }",
    "while n >= 0 { n += 1; if n { continue } }",
    "while n >= 0 { n += 1 }",
    "while true { if n >= 0 { continue } }",
    "for i in 0 until 1 << 60 { i < 0 && print(i) }",
    "for (;;) { }",
    "for i in 0 until 1 << 60 { if i < 0 { n += 1 } }",
    "try { n = 1 } finally { n = 2 }; while true { }",
    "while true { try { n += 1 } finally { n += 1 } }",
]


@pytest.fixture
def interruption_soon():
    def interrupt(*_):
        raise RuneError("interrupted")

    previous = signal.signal(signal.SIGVTALRM, interrupt)
    yield
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    signal.signal(signal.SIGVTALRM, previous)


@pytest.mark.parametrize("loop", LOOPS)
def test_an_interrupted_loop_runs_the_finally_around_it(loop, interruption_soon):
    script = f"""include "sys/time.h"
        n = 0
        setitimer(ITIMER_VIRTUAL, C.new("struct itimerval", (it_value: (tv_usec: 20_000))), null)
        try {{ try {{ {loop} }} finally {{ print("tidied") }} }} catch e {{ print(e.message) }}"""
    assert output_of(script) == "tidied\ninterrupted"


def test_an_exit_that_is_pending_when_a_try_ends_waits_for_its_finally():
    done = command("-e", 'gc.on_destroy(x = (:), { os.exit(3) }); try { x = null } finally { print("a") }; print("b")')
    assert (done.stdout, done.stderr, done.returncode) == ("a\n", "", 3)
