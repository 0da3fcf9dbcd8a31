"""`format`, and the reading of printf formats."""

from __future__ import annotations

from rune._native import List, kind_of
from rune.base.bounded import remember
from rune.base.numerals import integer_text
from rune.errors import RuneError
from rune.runtime.foreign import number_in
from rune.runtime.showing import brief, show
from rune.runtime.spreading import spread
from rune.runtime.values import describe, wrong_type

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.runtime.values import Value

# Widths and precisions past this are mistakes, and would take gigabytes to honour.
MOST_WIDTH = 10_000_000
_INTEGER_BITS = {"hh": 8, "h": 16, "": 32}


class Conversion:
    """`%` flags width `.` precision length letter. Width and precision are digits, `*`, or absent (None)."""

    __slots__ = ("flags", "length", "letter", "precision", "text", "width")

    def __init__(self, template: str, start: int) -> None:
        self.flags, at = _take(template, start + 1, "-+ #0'")
        self.width, at = _amount(template, at)
        self.precision = None
        if template.startswith(".", at):
            self.precision, at = _amount(template, at + 1)
            self.precision = self.precision or "0"
        self.length, at = _take(template, at, "hlLqjzt")
        self.letter = template[at : at + 1]  # Empty where the format ends too soon.
        self.text = template[start : at + 1]


def _take(template: str, start: int, allowed: str) -> tuple[str, int]:
    end = start
    while end < len(template) and template[end] in allowed:
        end += 1
    return template[start:end], end


def _amount(template: str, start: int) -> tuple[str | None, int]:
    text, end = ("*", start + 1) if template.startswith("*", start) else _take(template, start, "0123456789")
    return text or None, end


_parsed: dict[str, list[str | Conversion]] = {}


def parse_format(template: str) -> list[str | Conversion]:
    """Plain text and conversions, in order; `%%` is plain."""
    if template in _parsed:
        return _parsed[template]
    pieces: list[str | Conversion] = []
    at = 0
    while (start := template.find("%", at)) >= 0:
        conversion = Conversion(template, start)
        pieces += template[at:start], "%" if conversion.text == "%%" else conversion
        at = start + len(conversion.text)
    return remember(_parsed, template, [piece for piece in (*pieces, template[at:]) if piece])


def format_values(template: Value = None, *values: Value) -> str:
    if type(template) is List and not values:
        template, *rest = list(template) or [None]
        values = tuple(rest)
    if not isinstance(template, str):
        raise wrong_type("'format'", "a string first", template)
    pieces = parse_format(template)
    is_short = len(values) < sum(not isinstance(piece, str) for piece in pieces)
    left = list((spread(values) if is_short else values)[::-1])
    text = "".join([piece if isinstance(piece, str) else _convert(piece, left) for piece in pieces])
    if left:
        raise RuneError(f"'format' has no conversion in {brief(template)} for {brief(left[-1])}")
    return text


def _next(conversion: Conversion, left: list[Value]) -> Value:
    if not left:
        raise RuneError(f"'format' has no value for {conversion.text}")
    return left.pop()


def _size(amount: str | None, conversion: Conversion, left: list[Value]) -> int | None:
    if amount is None:
        return None
    size = _next(conversion, left) if amount == "*" else int(amount[:20])
    if not isinstance(size, int) or abs(size) > MOST_WIDTH:
        raise RuneError(f"the width and precision of {conversion.text} must be integers up to {MOST_WIDTH:,}")
    return size


def _convert(conversion: Conversion, left: list[Value]) -> str:
    letter, flags = conversion.letter, conversion.flags
    if not letter or letter not in "diuxXobcsfFeEgGaA":
        raise RuneError(f"'format' does not know the conversion {conversion.text}; write %% for a percent sign")
    width = _size(conversion.width, conversion, left) or 0
    precision = _size(conversion.precision, conversion, left)
    if precision is not None and precision < 0:
        precision = None
    value = _next(conversion, left)
    sign, may_pad_with_zeros = "", False
    if letter == "s":
        text = _text(value, precision)
    elif letter == "c":
        text = _character(conversion, value)
    elif letter in "diuxXob":
        sign, text = _integer(conversion, value, precision)
        may_pad_with_zeros = precision is None
    else:
        sign, text = _number(conversion, value, precision)
        may_pad_with_zeros = text[0].isdigit()
    if "-" in flags or width < 0:
        return (sign + text).ljust(abs(width))
    return (
        sign + text.rjust(width - len(sign), "0") if "0" in flags and may_pad_with_zeros else (sign + text).rjust(width)
    )


def _text(value: Value, precision: int | None) -> str:
    """As in C, a precision also bounds how far C text is read, so that needs no terminator."""
    kind = kind_of(value)
    text: str | None = kind.text_of(value, -1 if precision is None else precision) if kind else None
    return show(value)[:precision] if text is None else text


def _mismatch(conversion: Conversion, wanted: str, value: Value) -> RuneError:
    shown = "null" if value is None else f"{describe(value)} ({brief(value)})"
    return RuneError(f"{conversion.text} in 'format' needs {wanted}, not {shown}")


def _sign(conversion: Conversion, negative: bool) -> str:
    return "-" if negative else "+" if "+" in conversion.flags else " " if " " in conversion.flags else ""


def _character(conversion: Conversion, value: Value) -> str:
    if isinstance(value, str) and len(value) == 1:
        return value
    if not isinstance(value, int) or not 0 <= value <= 0x10FFFF or 0xD800 <= value <= 0xDFFF:
        raise _mismatch(conversion, "a character or its code", value)
    return chr(value)


def _integer(conversion: Conversion, value: Value, precision: int | None) -> tuple[str, str]:
    if not isinstance(value, int):
        raise _mismatch(conversion, "an integer", value)
    letter, is_signed = conversion.letter, conversion.letter in "di"
    if value < 0 and not is_signed:
        # As in C, at the width that the conversion names, or the narrowest that holds the value.
        bits = _INTEGER_BITS.get(conversion.length, 64)
        while value < -(1 << bits - 1):
            bits *= 2
        value += 1 << bits
    digits = integer_text(abs(value)) if letter in "diu" else format(value, letter)
    if precision is not None:
        digits = digits.lstrip("0").rjust(precision, "0")
    if "#" in conversion.flags and letter == "o" and not digits.startswith("0"):
        digits = "0" + digits
    if is_signed:
        return _sign(conversion, value < 0), digits
    return f"0{letter}" if "#" in conversion.flags and letter in "xXb" and value else "", digits


def _number(conversion: Conversion, value: Value, precision: int | None) -> tuple[str, str]:
    if (given := number_in(value)) is None:
        raise _mismatch(conversion, "a number", value)
    letter, number = conversion.letter, float(given)
    sign = _sign(conversion, repr(number).startswith("-"))
    if letter in "aA" and number - number == 0:
        prefix, text = "0x", _hexadecimal(abs(number), precision, "#" in conversion.flags)
        return (sign + prefix, text) if letter == "a" else (sign + prefix.upper(), text.upper())
    letter = {"a": "f", "A": "F"}.get(letter, letter)
    alternate = "#" if "#" in conversion.flags else ""
    return sign, format(abs(number), f"{alternate}.{6 if precision is None else precision}{letter}")


def _hexadecimal(number: float, precision: int | None, keeps_point: bool) -> str:
    mantissa, _, exponent = number.hex()[2:].partition("p")
    whole, _, fraction = mantissa.partition(".")
    if precision is None:
        fraction = fraction.rstrip("0")
    elif precision < len(fraction):
        rounded = round(int(whole + fraction, 16) / 16 ** (len(fraction) - precision))
        digits = format(rounded, f"0{precision + 1}x")
        whole, fraction = digits[0], digits[1:]
    return f"{whole}.{fraction.ljust(precision or 0, '0')}".rstrip("" if keeps_point else ".") + f"p{exponent}"
