"""Random programs print the same with and without the word. Their C is built to trap on undefined behaviour."""

import os
from pathlib import Path

import pytest
from support.fast_programs import both_sides
from support.scripts import output_of

from rune.fast.c_text import library

# More seeds for a longer search: RUNE_FAST_SEEDS=100
SEEDS = range(int(os.environ.get("RUNE_FAST_SEEDS", "2")))
SANITIZED = ("-O1", "-fsanitize=undefined,float-cast-overflow", "-fsanitize-undefined-trap-on-error")


def is_beyond(fast, plain):
    """The words differ, and an operation that waits for its right side may fail after that does."""
    return fast.startswith("error:") and plain.startswith("error:") and "64 bits" in fast + plain


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("flags", [(), SANITIZED], ids=["optimised", "sanitized"])
def test_same_output(seed, flags, monkeypatch):
    monkeypatch.chdir(Path(__file__).parent)
    monkeypatch.setenv("RUNE_WARNINGS", "0")
    monkeypatch.setattr(library, "FLAGS", (*library.FLAGS, *flags))
    fast, plain = (output_of(text).splitlines() for text in both_sides(seed + 1000 * bool(flags)))
    # Each call prints its outcome, and then all memory.
    calls = list(zip(fast[::2], plain[::2], fast[1::2], plain[1::2], strict=True))
    assert [call for call in calls if (call[0], call[2]) != (call[1], call[3]) and not is_beyond(*call[:2])] == []
    assert sum(not outcome.startswith("error:") for outcome in fast[::2]) >= 10
