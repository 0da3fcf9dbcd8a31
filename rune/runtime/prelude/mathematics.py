"""`math`. Outside a function's domain the result is C's, nan or an infinity."""

from __future__ import annotations

import math

from rune._native import Function, List, Object, quick_max, quick_min, quick_round, shortcut
from rune.errors import RuneError
from rune.runtime.calls import builtin, namespace, variadic_builtin
from rune.runtime.foreign import is_foreign, number_in
from rune.runtime.showing import brief
from rune.runtime.values import wrong_type

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from rune.runtime.values import Value


def _numeric(name: str, value: Value) -> float:
    number: float | None = number_in(value)
    if number is None:
        raise wrong_type(f"'math.{name}'", "a number", value)
    return number


def _absolute(x: Value) -> Value:
    return -x if _numeric("abs", x) < 0 else x


def _real(name: str, function: Callable[[float], float]) -> Function:
    def outside_the_domain(x: Value) -> float:
        number = float(_numeric(name, x))  # An integer that is too large for a number is an error of its own.
        if is_foreign(x):
            return body(number)
        if name == "exp":
            return math.inf
        return -math.inf if x == 0 else math.nan

    body: Callable[[float], float] = shortcut(function, outside_the_domain)
    return builtin(f"math.{name}", body, "x")


def _power(x: Value, y: Value) -> float:
    base, exponent = float(_numeric("pow", x)), float(_numeric("pow", y))
    try:
        return math.pow(base, exponent)
    except (ValueError, OverflowError):
        if base < 0 and not exponent.is_integer():
            return math.nan
        return math.copysign(math.inf, base) if exponent % 2 == 1 else math.inf


def _half_away_from_zero(x: float) -> int:
    whole = math.trunc(x)
    return whole + (0 if abs(x - whole) < 0.5 else 1 if x > 0 else -1)


def _whole(name: str, quick: Callable[[float], int], function: Callable[[float], int]) -> Function:
    def body(x: Value) -> int:
        try:
            return function(_numeric(name, x))
        except (ValueError, OverflowError):
            raise RuneError(f"'math.{name}' cannot make an integer of {brief(x)}") from None

    return builtin(f"math.{name}", shortcut(quick, body), "x")


def _extreme(name: str, quick: Callable[..., float], choose: Callable[[Value], float]) -> Function:
    def body(*values: Value) -> float:
        if len(values) == 1 and type(values[0]) is List:
            values = tuple(values[0])
        if not values:
            raise RuneError(f"'math.{name}' needs at least one number")
        for value in values:
            if type(value) is not int and not is_foreign(value):
                _numeric(name, value)
        return choose(values)

    return variadic_builtin(f"math.{name}", shortcut(quick, body))


def make_math() -> Object:
    return namespace(
        *[_real(name, getattr(math, name)) for name in ("sqrt", "sin", "cos", "exp", "log")],
        builtin("math.pow", shortcut(math.pow, _power), "x", "y"),
        _whole("floor", math.floor, math.floor),
        _whole("ceil", math.ceil, math.ceil),
        _whole("round", quick_round, _half_away_from_zero),
        builtin("math.abs", shortcut(abs, _absolute), "x"),
        _extreme("min", quick_min, min),
        _extreme("max", quick_max, max),
        pi=math.pi,
        inf=math.inf,
    )
