"""`format` against the C library's own printf."""

import ctypes
import itertools
import math

import pytest

from rune.runtime.formatting import format_values

LIBC = ctypes.CDLL(None)
FLAGS = ["", "-", "+", " ", "0", "#", "+0", "-0", "#0"]
SIZES = ["", "1", "9", ".0", ".3", "12.5"]
NUMBERS = [0.0, -0.0, 0.5, 2.5, -1234.5678, 1e-7, 1e21, math.inf, -math.inf]
CASES = {
    **dict.fromkeys(["d", "i", "u", "x", "X", "o"], ([0, 7, -42, 2**31 - 1], ctypes.c_int)),
    **dict.fromkeys(["ld", "lu", "llx"], ([0, -1, 2**62], ctypes.c_long)),
    **dict.fromkeys(["f", "F", "e", "E", "g", "G", "a", "lf"], (NUMBERS, ctypes.c_double)),
    "s": (["", "abcdefg"], str.encode),
}


@pytest.mark.parametrize("letter", CASES)
def test_as_c_does(letter):
    values, to_c = CASES[letter]
    written = ctypes.create_string_buffer(200)
    for flags, size, value in itertools.product(FLAGS, SIZES, values):
        template = f"[%{flags}{size}{letter}]"
        LIBC.snprintf(written, len(written), template.encode(), to_c(value))
        assert format_values(template, value) == written.value.decode(), template


def test_widths_from_arguments():
    assert format_values("%*d|%-*d|%*d|%.*f", 3, 1, 3, 2, -3, 4, 1, 2.25) == "  1|2  |4  |2.2"


def test_integers_of_any_size():
    assert format_values("%d", 10**5000) == "1" + "0" * 5000
