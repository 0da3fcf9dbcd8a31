"""Parts of a pattern that repeat, are optional or stand in a block, and `...` in a template."""

import pytest
from support.scripts import error_of, output_of

RESULTS = {
    "syntax total (x), ... => x + ...\nprint(total 1, 2 * 3, 4)\nprint(total 5)": "11\n5",
    "syntax show (x) and ... => (print(x); ...)\nshow 1 and 2 + 3": "1\n5",
    "syntax row (x) ... => [x, ...]\nf = 7; print(row f 2 (3 + 4))": "[7, 2, 7]",
    "syntax row (x) ... => [x, ...]\nxs = row 1 2\n3\nprint(xs)": "[1, 2]",
    "syntax span (a) [by (b)] [until (c)] => [a, b, c]\nprint([span 1], [span 1 by 2 until 3], [span 1 until 3])": (
        "[[1, null, null]] [[1, 2, 3]] [[1, null, 3]]"
    ),
    "syntax send (f) [with (x), ...] => f(0, x, ...)\nsend print\nsend print with 1, 2": "0\n0 1 2",
    "syntax twice (a) [plus (b)] => a * 2 (+ b) ...\nprint(twice 1)\nprint(twice 1 plus 5)": "2\n7",
    "syntax risk {a} [else {b}] => try a catch b\nrisk { throw 1 }\nrisk { throw 1 }\n"
    'else { print("b") } print("c")': "b\nc",
    "syntax record { ([key] = (value)) ... } => ((key: value), ...)\nprint(record {\n a = 1 + 2\n b = [3]; "
    "c = -1;\n})": "(a: 3, b: [3], c: -1)",
    "syntax names { [name], ... } => (var n = 0; (name := ++n); ...)\nnames { a, n,\n c, }\nprint(a, n, c)": "1 2 3",
    "syntax pick (o) : [key] ... => [o.key, ...]\nprint(pick (a: 1, b: 2) : b a)": "[2, 1]",
    "syntax grid { (row (x), ...) ... } => [[x, ...], ...]\nprint(grid { row 1, 2 row 3 })": "[[1, 2], [3]]",
    "syntax menu { (item (n) [at (p)]) ... } => [[n, p], ...]\nprint(menu { item 1\n item 2 at 3 })": (
        "[[1, null], [2, 3]]"
    ),
    "syntax (x) among (y) or ... => ((x == y) || ...)\nprint(2 among 1 or 2, 3 among 1 or 2)": "true false",
    "syntax steps { {step} ... } => if true {\n (step) ...\n}\nsteps { { print(1) } { print(2) } }": "1\n2",
    # A block hole can be handed on to a form that looks into it, and its `return` still leaves its own function.
    "syntax choose (x) {cases} => (() -> switch x cases)()\n"
    "func f() { choose 1 { case 1 { return 5 } }; 6 }; print(f())": "5",
    "syntax sign (x) => switch x { case 0 { 0 } else { 1 } }\nprint(sign 0, sign 4)": "0 1",
    "syntax any (x) of (y), ... => switch x { case y, ... { true } else { false } }\nprint(any 2 of 1, 2)": "true",
    "syntax lister [name] => syntax name (x), ... => [x, ...]\nlister both\nprint(both 1, 2)": "[1, 2]",
    "syntax go (x) => 1\nsyntax go { fast (x) } => x\nprint(go { fast 2 }, go { 3 })": "2 1",
}
ERRORS = {
    "syntax f (x) ... => x\nf 1": "'x' repeats, so it needs a '...' after it",
    "syntax f (x) => [x, ...]": "'...' belongs in a 'syntax', after a hole that repeats",
    "syntax f (a), ... to (b), ... => [(a + b), ...]\nf 1, 2 to 3": (
        "'a' and 'b' repeat together, but not equally often"
    ),
    "syntax f ([a (x)]) ... => 1": "needs something in it that is not",
    "syntax f (a (x)) => 1": "parts in ( ) need '...' after them",
    "syntax f ... => 1": "'...' comes after a hole",
    "syntax (x) ... => 1": "a pattern starts with a word",
    "syntax (a) , (b) => 1": "a pattern starts with a word",
    "syntax f { (a (x)) ... } => 1\nf { a 1\n b 2 }": "3:2: this 'f' does not fit 'f { (a (x)) ... }' at 'b'",
    "syntax f (x), ... => 1\nf": "does not fit 'f (x), ...'",
    f"syntax f (x) ... => [[{'0, ' * 200}x], ...]\nf {'1 ' * 200}": "expands too far",
}


@pytest.mark.parametrize("script", RESULTS, ids=lambda script: script[:60])
def test_result(script):
    assert output_of(script) == RESULTS[script]


@pytest.mark.parametrize("script", ERRORS, ids=lambda script: script[:60])
def test_error(script):
    assert ERRORS[script] in str(error_of(script))
