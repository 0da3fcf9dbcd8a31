"""Each stated limit from both sides, and scripts of the sizes that generators write."""

import pytest
from support.scripts import error_of, output_of

from rune.syntax.limits import (
    MOST_BRACKET_DEPTH,
    MOST_CHAIN_LENGTH,
    MOST_EXPANSION_ITEMS,
    MOST_FORM_DEPTH,
    MOST_NESTED_LOOPS,
)

NESTINGS = {
    "capsules": ("(", ")", ""),
    "sums": ("0 + (", ")", ""),
    "calls": ("number(", ")", ""),
    "lists": ("[", "][0]", ""),
    "objects": ("(k: ", ").k", ""),
    "functions": ("{ ", " }()", ""),
    "blocks": ("if true { var x = 0; x + ", " }", ""),
    "else blocks": ("if false { } else { ", " }", ""),
    "short circuits": ("null || (x = 0; ", ")", ""),
    "forms": ("unless false { ", " }", "use natural\n"),
}


@pytest.mark.parametrize(("opening", "closing", "start"), NESTINGS.values(), ids=NESTINGS)
def test_brackets(opening, closing, start):
    def nested(depth):
        return f"{start}result = {opening * depth}7{closing * depth}\nprint(result == 7)"

    assert output_of(nested(MOST_BRACKET_DEPTH)) == "true"
    assert f"limit is {MOST_BRACKET_DEPTH}" in error_of(nested(MOST_BRACKET_DEPTH + 1)).message


@pytest.mark.parametrize("form", ["- ", "x = ", "a -> "])
def test_forms_inside_forms(form):
    assert output_of(f"y = 2\nprint(type({form * (MOST_FORM_DEPTH - 10)}y) != null)") == "true"
    assert f"limit is {MOST_FORM_DEPTH:,}" in error_of(f"y = 2\n{form * (MOST_FORM_DEPTH + 1)}y").message


@pytest.mark.parametrize(
    ("step", "start"), [(" + 1", "0"), (" && 1", "1"), (".me", "o"), ("(1)", "f"), (" plus 1", "0")]
)
def test_chains(step, start):
    def chain(length):
        names = "syntax (a) plus (b) => a + b\no = (:); o.me = o; f = { f }"
        return f"{names}\nresult = {start}{step * length}\nprint(result != null)"

    assert output_of(chain(MOST_CHAIN_LENGTH - 10)) == "true"
    assert f"limit is {MOST_CHAIN_LENGTH:,}" in error_of(chain(MOST_CHAIN_LENGTH + 1)).message


def test_a_long_sum_with_statements_in_it():
    assert output_of("n = 0\nprint(0" + " + (n++; n)" * 1000 + ")") == "500500"


def test_loops():
    def loops(depth):
        return "n = 0\n" + "for i in 1 to 1 {\n" * depth + "n++" + "}" * depth + "\nprint(n)"

    assert output_of(loops(MOST_NESTED_LOOPS)) == "1"
    error = error_of(loops(MOST_NESTED_LOOPS + 1))
    assert f"limit is {MOST_NESTED_LOOPS}" in error.message
    assert error.line == MOST_NESTED_LOOPS + 2


def test_finally_inside_finally():
    def nested(depth):
        return "n = 0\n" + "try { n++ } finally { " * depth + "}" * depth + "\nprint(n)"

    assert output_of(nested(MOST_NESTED_LOOPS // 3)) == "6"
    assert f"limit is {MOST_NESTED_LOOPS}" in error_of(nested(MOST_NESTED_LOOPS // 3 + 1)).message


DOUBLINGS = {
    "templates": lambda n: (
        "syntax f0 => n++\n" + "".join(f"syntax f{i + 1} => (f{i}; f{i})\n" for i in range(n)) + f"f{n}"
    ),
    "expression holes": lambda n: "syntax twice (e) => (e; e)\n" + "twice " * n + "n++",
    "block holes": lambda n: "syntax twice {b} => (b; b)\n" + "twice { " * n + "n++" + " }" * n,
}


@pytest.mark.parametrize("doubled", DOUBLINGS.values(), ids=DOUBLINGS)
def test_size_of_an_expansion(doubled):
    assert output_of(f"n = 0\n{doubled(10)}\nprint(n)") == "1024"
    assert f"limit is {MOST_EXPANSION_ITEMS:,}" in error_of(f"n = 0\n{doubled(60)}").message


def test_forms_that_share_a_start_are_not_read_over_and_over():
    forms = "syntax (a) is (b) => a == b\nsyntax (a) is (b) at heart => true\n"
    assert output_of(forms + "print(" + " && ".join(["1 is 1"] * 60) + ")") == "true"


def test_twenty_thousand_lines():
    lines = [
        f"func f{n}(x) {{ x + {n} }}\nv{n} = (k: f{n}(1))\nif v{n}.k {{ var t = v{n}.k\ntotal += t }}"
        for n in range(5000)
    ]
    assert output_of("\n".join(["total = 0", *lines, "print(total)"])) == str(sum(range(1, 5001)))


def test_a_long_list_and_a_long_call():
    numbers = ", ".join(map(str, range(20_000)))
    assert output_of(f"print([{numbers}].count, {{ it.count }}({numbers}))") == "20000 20000"


@pytest.mark.parametrize("start", ["", "syntax if so => 1\n"], ids=["built in", "extended"])
def test_a_chain_of_five_hundred_else_ifs(start):
    chain = " else ".join(f"if (m = n; m) == {n} {{ {n * 2} }}" for n in range(500))
    script = f"{start}func f(n) {{ {chain} else {{ -1 }} }}\nprint([0, 15, 16, 17, 499, 500].map(f))"
    assert output_of(script) == "[0, 30, 32, 34, 998, -1]"
