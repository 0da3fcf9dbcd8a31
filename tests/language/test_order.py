"""Random programs with statements inside expressions, against the same programs run as plain Python closures."""

import operator
import random

import pytest
from support.scripts import output_of

VARIABLES = ["a", "b", "c"]
OPERATORS = {"+": operator.add, "-": operator.sub, "^": operator.xor}


class Thrown(Exception):
    pass


class State:
    def __init__(self):
        self.variables = dict(zip(VARIABLES, (1, 2, 3), strict=True))
        self.items = [0, 0]
        self.log = []

    def assign(self, name, value):
        self.variables[name] = value
        return value

    def note(self, value):
        self.log.append(value)
        return value

    def add_to_item(self, index, amount):
        old = self.items[index]
        self.items[index] = old + amount(self)
        return self.items[index]


def fail(value):
    raise Thrown(value)


def attempt(state, body, handler, cleanup):
    try:
        return body(state)
    except Thrown:
        return handler(state)
    finally:
        cleanup(state)


def expression(chance, depth):
    """Rune text, and a function from the state to its value."""
    name, number, sign = chance.choice(VARIABLES), chance.randrange(4), chance.choice(list(OPERATORS))
    if not depth or chance.random() < 0.1:
        return chance.choice([(name, lambda s: s.variables[name]), (str(number), lambda s: number)])
    (x, fx), (y, fy), (z, fz) = [expression(chance, depth - 1) for _ in range(3)]
    choices = [
        (f"{x} {sign} {y}", lambda s: OPERATORS[sign](fx(s), fy(s))),
        (f"{name} = {x}", lambda s: s.assign(name, fx(s))),
        (f"{name} += {x}", lambda s: s.assign(name, s.variables[name] + fx(s))),
        (f"note({x})", lambda s: s.note(fx(s))),
        (f"{x}; {y}", lambda s: (fx(s), fy(s))[1]),
        (f"{x} && {y}", lambda s: fx(s) and fy(s)),
        (f"{x} || {y}", lambda s: fx(s) or fy(s)),
        (f"if {x} {{ {y} }} else {{ {z} }}", lambda s: fy(s) if fx(s) else fz(s)),
        (
            f"if {x} {{ 9 }} else if {y} {{ var t = {z}; t }} else {{ 8 }}",
            lambda s: 9 if fx(s) else fz(s) if fy(s) else 8,
        ),
        (f"[{x}, {y}][{z} & 1]", lambda s: [fx(s), fy(s)][fz(s) & 1]),
        (f"(k: {x}, l: {y}).k", lambda s: (fx(s), fy(s))[0]),
        (f"minus({x}, {y})", lambda s: fx(s) - fy(s)),
        (f"items[{x} & 1] += {y}", lambda s: s.add_to_item(fx(s) & 1, fy)),
        (f"for i in 1 to 3 {{ {x}; if i == 2 {{ break }} }}; {y}", lambda s: (fx(s), fx(s), fy(s))[2]),
        (f"try {{ {x} + (throw {y}) }} catch e {{ {z} }}", lambda s: attempt(s, lambda s: fx(s) + fail(fy(s)), fz, id)),
        (f"try {{ {x} }} finally {{ {y} }}", lambda s: attempt(s, fx, fail, fy)),
    ]
    text, function = chance.choice(choices)
    return f"({text})", function


FRAMES = {
    "globals": "a = 1; b = 2; c = 3; print(%s, a, b, c)",
    "locals": "func f(a) { var b = 2; c = 3; print(%s, a, b, c) }; f(1)",
    "shared": "func f(a) { var b = 2; c = 3; { a + b + c }; print(%s, a, b, c) }; f(1)",
    "captured": "func f(a) { var b = 2; c = 3; { print(%s, a, b, c) }() }; f(1)",
}
HELPERS = "log = []; items = [0, 0]; func note(x) { log.push(x); x }; func minus(x, y) { x - y }\n"


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_left_to_right(frame):
    chance = random.Random(frame)
    for _ in range(100):
        text, function = expression(chance, 4)
        state = State()
        values = " ".join(map(str, [function(state), *state.variables.values()]))
        assert output_of(f"{HELPERS}{frame % text}\nprint(log, items)") == f"{values}\n{state.log} {state.items}", text
