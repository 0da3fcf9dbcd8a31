"""Seeded random texts. `answers` itself fails on a Python exception, an error with no place, and a damaged heap."""

import gc
import random

import pytest
from support.lazy import answers
from support.scripts import run

from rune import _native

NAMES = ["a", "b", "c"]
LEAVES = [*NAMES, *NAMES, "0", "2", "1.5", '"s"', '""', "_", "true", ":a", "string", "math.abs", "keys"]
CORE_SIGNS = ["+", "-", "*", "/", "~/", "%", "&", "|", "^", ">>", "&&", "||"]
PIECES = [
    *LEAVES,
    *CORE_SIGNS,
    *"()[]{}`:;,.$!~\n'\"\\é\0@<",
    "=",
    ":=",
    "=>",
    "->",
    "<-",
    ">-",
    "-<",
    "@-",
    "if",
    "/*",
]
SHAPES = [
    *("(E)", "[E]", "{E}", "`(E, E)", "$(E)", "$N", "(E, E)", "(E; E)", "(-E)", "(!E)", ":(E)", "(if E E E)"),
    *("(N = E)", "(N = E)", "(N := E)", "(N => N)", "(&N = E)", "($N = E)", "(N.N = E)", "(@-N)", "(@#N = E)"),
    *("(N -> E)", "(N -> N -> E)", "(E <- N)", "(N >- E)", "(E E)", "(N E E)", "N.N", "(E).N", "(E).0"),
    *("(E S E)", "(E == E)", "(E < E)", "(E S)", "{N = E, N = E}"),
]


def expression(rng, depth):
    if depth == 0:
        return rng.choice(LEAVES)
    fill = {
        "E": lambda: expression(rng, rng.randrange(depth)),
        "N": lambda: rng.choice(NAMES),
        "S": lambda: rng.choice(CORE_SIGNS),
    }
    return "".join(fill[part]() if part in fill else part for part in rng.choice(SHAPES))


@pytest.mark.parametrize("seed", range(2))
def test_any_text_gives_a_value_or_an_error(seed):
    rng = random.Random(seed)
    texts = [rng.choice(["", " "]).join(rng.choices(PIECES, k=rng.randint(1, 7))) for _ in range(1000)]
    assert {answers(text)[0].startswith("error:") for text in texts} == {True, False}


@pytest.mark.parametrize("seed", range(2))
def test_any_program_gives_values_or_errors_and_leaves_nothing_behind(seed):
    rng = random.Random(seed)
    gc.collect()
    before = _native.live()
    said = [answer for _ in range(60) for answer in answers(*[expression(rng, 4) for _ in range(8)])]
    assert sum(not answer.startswith("error:") for answer in said) > len(said) / 2
    assert _native.live() == before


def test_a_kept_object_shows_as_its_source():
    rng = random.Random(0)
    sources = ["{" + expression(rng, 5) + "}" for _ in range(300)]
    assert answers(*sources) == sources


def test_operators_agree_with_core_rune():
    rng = random.Random(0)
    for _ in range(200):
        operands = [rng.choice(["", "", "-", "!"]) + rng.choice(["0", "3", "17", "2.5", "true"]) for _ in range(4)]
        signs = [rng.choice(["<", "==", "+", "<<"]), *rng.choices(CORE_SIGNS, k=2)]
        rng.shuffle(signs)
        text = " ".join(part for pair in zip(operands, [*signs, ""], strict=True) for part in pair)
        core = run(f"print({text})")
        assert answers(text) == (core.lines or [f"error: {core.error.message}"]), text
