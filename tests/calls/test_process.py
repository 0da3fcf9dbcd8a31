"""What only a process of its own can show: output order, exits, interrupts and memory."""

from pathlib import Path

import pytest
from support.scripts import command

KIT = Path(__file__).parent / "cases" / "kit.h"
ROUNDS = 40_000
# Less than a quarter of the smallest block that a round could leak.
MOST_BYTES_A_ROUND = 8


def script(text, *headers):
    return command(*[f for header in (KIT, *headers) for f in ("--include", header)], "-e", text)


def test_print_and_printf_keep_their_order_in_a_pipe():
    done = script('printf("a\\n"); print("b"); apply(x -> (puts("c"); print("d")), 0); puts("e")', "stdio.h")
    assert (done.stdout, done.stderr) == ("a\nb\nc\nd\ne\n", "")


def test_exit_in_a_callback_unwinds_through_c():
    done = script('s = C.own(secret_open(1), p -> print("closed")); apply(x -> os.exit(7), 0); print("no")')
    assert (done.returncode, done.stdout, done.stderr) == (7, "closed\n", "")


def test_an_interrupt_in_a_callback_ends_the_script_with_one_line():
    done = script("try { apply(func (x) { raise(SIGINT); while true { } }, 0) } catch e { print(e) }", "signal.h")
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "rune: interrupted\n")


def test_an_error_in_a_callback_is_reported_where_it_happened():
    done = script("func inner(x) {\n    x.y.z\n}\napply(inner, 0)")
    assert done.returncode == 1
    assert done.stderr.startswith("-e:2:")
    assert "-e:4:" in done.stderr


def test_an_error_on_a_thread_of_c_is_not_lost_when_no_call_follows():
    text = """
        started = false
        pthread_create(&id, null, func (unused) { while !started { }; throw "lost?" }, null)
        started = true
        while os.read("/proc/self/status").find("Threads:\\t1\\n") == null { }
    """
    done = script(text, "pthread.h")
    assert done.returncode == 1
    assert "lost?" in done.stderr


def test_a_function_that_c_calls_at_exit_still_runs():
    done = script('atexit({ print("last") }); print("first")', "stdlib.h")
    assert (done.returncode, done.stdout, done.stderr) == (0, "first\nlast\n", "")


@pytest.mark.parametrize(
    "round",
    [
        'var r = rect(label: "a"); rect_grow(r); var n = node(name: string(i)); n.next = n; C.buffer(i % 5000)',
        'divide(i, 3, &q, &r); vec_scale((x: i), 2); shout(string(i)); say(C.buffer(20), "%d", i); TWICE(i)',
        "apply(C.callback(x -> x + i), 1); map_word(C.callback(w -> w), [i]); apply(negate, i); C.handle(n: i)",
        "secret_value(C.own(secret_open(i), secret_close)); lengths_of_names(C.callback(n -> string(i)))",
        'try { negate("no") } catch e { }; try { apply(C.callback(func (x) { throw x }), i) } catch e { }',
    ],
    ids=["memory", "arguments", "callbacks", "ownership", "errors"],
)
def test_rounds_keep_memory_flat(round):
    text = f"""
        func resident() {{ integer(os.read("/proc/self/statm").split(" ")[1]) * getpagesize() }}
        func rounds(count) {{ for i in 0 until count {{ {round} }} }}
        rounds(5000)
        var (bytes, objects) = (resident(), gc.live())
        rounds({ROUNDS})
        print(resident() - bytes, gc.live() - objects)
    """
    done = script(text, "unistd.h")
    assert done.stderr == ""
    grown, objects = map(int, done.stdout.split())
    assert grown < ROUNDS * MOST_BYTES_A_ROUND
    assert objects <= 1  # The list of the two first readings.


def test_threads_of_c_can_allocate_call_and_release_at_once():
    text = """
        func work(n) {
            for i in 1 to 3000 {
                var ring = (secret: C.own(secret_open(i), secret_close), node: node(name: string(i)))
                ring.me = ring
                assert(apply(C.callback(x -> x + n), secret_value(ring.secret)) == i + n)
            }
        }
        before = gc.live()
        [1, 2, 3].map(func (n) { pthread_create(&id, null, { work(n) }, null); id }).each { pthread_join(it, null) }
        print(gc.live() - before, gc.check())
    """
    done = script(text, "pthread.h")
    assert (done.stdout, done.stderr) == ("3 true\n", "")  # The three functions that C was given.
