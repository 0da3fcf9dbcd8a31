"""Which threads need a greenlet, and where one cannot be used."""

import subprocess
import sys

import pytest
from support.scripts import command

from rune.base.source import Source
from rune.session import Session

IS_LOADED = """
import sys, rune
rune.Runtime().eval(sys.argv[1])
print("greenlet" in sys.modules)
"""
WALK = """func walk(n) { if n { walk(n - 1); yield n } }
    func relay(f, source) { thread { for x in source { yield f(x) } } }"""
GREENLETS = {
    f"{WALK}; for x in relay({{ it * 2 }}, thread {{ walk(2) }}) {{ print(x) }}": ["2", "4", "False"],
    "for x in thread { [1, 2].each { yield it } } { print(x) }": ["1", "2", "True"],
    "stray = { yield }; for x in thread { yield math.abs(-1) } { print(x) }": ["1", "False"],
}


@pytest.mark.parametrize("script", GREENLETS)
def test_a_greenlet_is_only_for_a_yield_that_is_out_of_sight(script):
    output = subprocess.check_output([sys.executable, "-P", "-c", IS_LOADED, script], text=True)
    assert output.split() == GREENLETS[script]


def test_a_yield_in_another_file_suspends_its_caller(tmp_path):
    (tmp_path / "tasks.rn").write_text("func pause(n) { yield n }")
    script = 'early = thread { yield 0; (import "tasks.rn").pause(1) }; print(early(), early())'
    assert command("-e", script, cwd=tmp_path).stdout == "0 1\n"
    script = 'early = thread { yield 0; tasks.pause(1) }; print(early()); tasks = import "tasks.rn"; print(early())'
    assert command("-e", script, cwd=tmp_path).stdout == "0\n1\n"


def test_on_a_stack_of_cs_own_a_generator_runs_and_a_greenlet_is_refused(tmp_path):
    (tmp_path / "aside.h").write_text("""#include <ucontext.h>
        static inline void aside(void (*body)(void)) {
            static char memory[1 << 20];
            ucontext_t here, there;
            getcontext(&there);
            there.uc_stack = (stack_t){.ss_sp = memory, .ss_size = sizeof memory};
            there.uc_link = &here;
            makecontext(&there, body, 0);
            swapcontext(&here, &there);
        }""")
    script = """include "aside.h"
        (plain, deep) = (thread { yield 1 }, thread { [1, 2].each { yield it } })
        deep()
        aside { print(plain()) }
        try { aside { deep() } } catch e { print(e.message) }
        print(deep())
        try { (thread { aside { yield 3 } })() } catch e { print(e.message) }"""
    assert command("-e", script, cwd=tmp_path).stdout.splitlines() == [
        "1",
        "cannot call this thread on a stack that C has made, such as a coroutine's",
        "2",
        "cannot yield on a stack that C has made, such as a coroutine's",
    ]


def test_a_later_entry_can_bring_a_yield_within_reach():
    session = Session()
    session.evaluate(Source("first", "func step() { 0 }; t = thread { yield 1; step(); 3 }; t()"))
    assert session.evaluate(Source("second", "func step() { yield 2 }; t()")) == 2
    session.close()
