"""The rules on memory and control hold for a Python program as they do for a script."""

import enum
import os
import signal
import tracemalloc
from pathlib import Path

import numpy
import pytest

import rune
from rune import C, Ref, RuneError


@pytest.fixture(scope="module")
def keeper():
    return rune.include(Path(__file__).parent / "keeper.h")


class Data(bytes):
    pass


@pytest.mark.parametrize(
    "make",
    [
        str,
        str.encode,
        Path,
        numpy.str_,
        lambda text: Data(text.encode()),
        lambda text: enum.StrEnum("E", {"A": text}).A,
    ],
)
def test_text_that_the_program_holds_stays_valid_for_c(keeper, make):
    held = make(f"héld by {os.getpid()}")
    keeper.keep_const(held)
    keeper.keep_plain(held)
    for number in range(3000):
        keeper.strlen(numpy.str_(f"other text {number}"))
        keeper.strtok(f"another téxt {number}", " ")
    assert keeper.kept_text(0) == keeper.kept_text(1) == f"héld by {os.getpid()}"


def test_text_that_it_has_dropped_is_let_go(keeper):
    tracemalloc.start()
    try:
        for _ in range(300):
            keeper.strlen(Data(100_000 * b"x"))
        assert tracemalloc.get_traced_memory()[0] < 5_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("keeper.memset(bytearray(4), 0, 5)", "has 4 bytes"),
        ("keeper.memcpy(numpy.zeros(2), bytes(17), 17)", "has 16 bytes"),
        ("keeper.strcpy(memoryview(bytearray(9))[:2], 'abc')", "has 2 bytes"),
        ("keeper.fill([1, 2], 3)", "past"),
        ("keeper.free(bytearray(1))", "free"),
        ("keeper.realloc(numpy.asarray(C.array('int', 2)), 99)", "realloc"),
    ],
)
def test_c_is_held_to_the_size_and_the_owner_of_pythons_memory(keeper, code, message):
    with pytest.raises(RuneError, match=message):
        exec(code)


def test_a_bound_on_writing_is_cut_to_the_buffer(keeper):
    place = bytearray(4)
    with pytest.warns(Warning, match="has 4 bytes"):
        keeper.snprintf(place, 99, "abcdefg")
    assert place == b"abc\0"


def test_getline_takes_over_the_block_in_a_ref(keeper):
    text = bytearray(b"x" * 500 + b"\n")
    line = Ref(C.own(C.cast("char *", keeper.malloc(4)), keeper.free))
    with C.own(keeper.fmemopen(text, len(text), "r"), keeper.fclose) as file:
        assert keeper.getline(line, Ref(4), file) == 501
    with line.value as block:
        assert C.string(block) == text.decode()


def test_a_jump_unwinds_a_python_callback(keeper):
    log = []

    def body():
        _held = C.own(keeper.malloc(1), lambda block: (log.append("released"), keeper.free(block)))
        try:
            keeper.give_up()
        except Exception:
            log.append("caught")
        finally:
            log.append("tidied")

    assert (keeper.attempt(body), log) == (7, ["tidied", "released"])


def test_a_hook_that_must_not_return_leaves_the_call(keeper):
    with pytest.raises(RuneError) as caught:
        keeper.complain(C.noreturn(lambda: 1 / 0))
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_a_callable_is_a_signal_handler(keeper):
    seen = []
    earlier = keeper.signal(signal.SIGUSR1, seen.append)
    try:
        keeper["raise"](signal.SIGUSR1)
    finally:
        keeper.signal(signal.SIGUSR1, earlier)
    assert seen == [signal.SIGUSR1]
