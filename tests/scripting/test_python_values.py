"""The prelude and the built-in members, on objects of Python's library."""

import pytest
from support.scripts import error_of, run

IMPORTS = """
D = (import "python:decimal").Decimal; array = (import "python:array").array
days = (import "python:datetime").timedelta; list = (import "python:builtins").list
groups = (import "python:collections").defaultdict(list)
"""
PRINTS = {
    'print([D("0.10"), 1, D("0.2")].sum(), [days(1), days(2)].sum().days)': "1.30 3",
    'print(math.max(D("1.50"), 1), math.min([days(2), days(1)]).days, math.abs(D("-0.10")))': "1.50 1 0.10",
    'print(math.floor(D("9007199254740993.5")), math.round(D("-2.5")), math.sqrt(D(4)))': "9007199254740993 -3 2.0",
    'print(integer(D("7.9")), number(D("0.5")), format("%.2f", D("1.5")))': "7 0.5 1.50",
    'print(equal(array("i", [1, 2]), [1, 2]), equal([array("i", [1])], [C.array("int", [2])]))': "true false",
    'n = import "python:numpy"; print(equal(n.eye(2), [[1, 0], [0, 1]]), equal(n.ones(2), n.ones(3)))': "true false",
    'for x in [1, [2]] { groups["k"].push(x) }; groups.j.push(3); print(groups.k, groups.j)': "[1, [2]] [3]",
    'func add(x) { groups.k.push(x) }; print(add(1).push(2).sum(), add(3).last, add("a"))': '3 3 [1, 2, 3, "a"]',
    "o = (xs: []); o.xs.push(1); groups.o = (xs: []); groups.o.xs.push(2); print(o, groups.o)": "(xs: [1]) (xs: [2])",
}


@pytest.mark.parametrize("script", PRINTS)
def test_what_it_prints(script):
    assert run(IMPORTS + script).lines == [PRINTS[script]]


def test_pushing_onto_pythons_list_converts_none_of_its_items(monkeypatch):
    from rune.python import copies

    lengths, contents = [], copies._contents
    monkeypatch.setattr(copies, "_contents", lambda items: lengths.append(len(found := contents(items))) or found)
    assert run(IMPORTS + "for i in 0 until 50 { groups[0].push(i) }; print(groups[0].sum())").lines == ["1225"]
    assert 0 < sum(lengths) < 200


def test_errors_still_name_their_cause():
    assert "'o', which is null" in error_of(IMPORTS + "o = null; o.xs.push(1)").message
    assert "needs a number" in error_of(IMPORTS + "math.floor(days(1))").message
