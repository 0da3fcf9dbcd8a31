"""IEEE 754 binary formats of any width, to and from Rune's 64-bit numbers. Both ways round to nearest."""

import math
from fractions import Fraction


def decoded(bits: int, exponent_bits: int, fraction_bits: int) -> float:
    top = (1 << exponent_bits) - 1
    sign = -1.0 if bits >> exponent_bits + fraction_bits else 1.0
    exponent, fraction = bits >> fraction_bits & top, bits & (1 << fraction_bits) - 1
    if exponent == top:
        return math.nan if fraction else sign * math.inf
    whole = fraction | (exponent > 0) << fraction_bits
    try:
        return sign * float(whole * Fraction(2) ** (max(exponent, 1) - top // 2 - fraction_bits))
    except OverflowError:
        return sign * math.inf


def encoded(number: float, exponent_bits: int, fraction_bits: int) -> int:
    top = (1 << exponent_bits) - 1
    sign, infinity = (math.copysign(1, number) < 0) << exponent_bits + fraction_bits, top << fraction_bits
    if not math.isfinite(number):
        return sign | infinity | math.isnan(number) << fraction_bits - 1
    exponent = max(math.frexp(number)[1] - 1 + top // 2, 1) if number else 1
    whole = round(Fraction(abs(number)) / Fraction(2) ** (exponent - top // 2 - fraction_bits))
    # The leading bit of `whole`, and any carry from rounding, add to the exponent.
    return sign | min((exponent - 1 << fraction_bits) + whole, infinity)
