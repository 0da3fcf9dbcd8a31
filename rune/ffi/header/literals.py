"""The values and types of C's literals, from their text."""

from __future__ import annotations

import math
import re

from rune.ffi.header.model import BUILTINS, Float, Integer
from rune.ffi.header.type_text import STANDARD_TYPEDEFS, builtin_name


class NotUnderstood(Exception):
    """The header's text is not C that Rune can use; the message says why."""


class Unsure(NotUnderstood):
    """Only the compiler can tell the value."""


# format: (the bits of its significand, the exponent of its smallest number)
PRECISIONS = {"float": (24, -149), "double": (53, -1074), "long double": (64, -16445)}
FLOAT_OVERFLOW = 2.0**128
# No floating type reaches 10 to this power, and exact arithmetic on more would take long.
LARGEST_EXPONENT = 20_000

INTEGERS_BY_SIZE = {1: "char", 2: "short", 4: "int", 8: "long", 16: "__int128"}
FLOAT_SUFFIXES = {"": "double", "f": "float", "l": "long double", "f32": "_Float32", "f64": "_Float64"}
CHARACTER_TYPES = {
    "": "char",
    "u8": "char",
    "L": STANDARD_TYPEDEFS["wchar_t"],
    "u": STANDARD_TYPEDEFS["char16_t"],
    "U": STANDARD_TYPEDEFS["char32_t"],
}
ENCODINGS = {1: "utf-8", 2: "utf-16-le", 4: "utf-32-le"}
ESCAPES = {"a": 7, "b": 8, "t": 9, "n": 10, "v": 11, "f": 12, "r": 13, "e": 27, "E": 27}

_INTEGER = re.compile(r"(0x[\da-f]+|0b[01]+|0[0-7]*|[1-9]\d{0,40})(u?l{0,2}|l{1,2}u)")
_DECIMAL_FLOAT = re.compile(r"(?=\.?\d)(?=.*[.e])(\d{0,999})\.?(\d{0,999})(?:e([-+]?\d{1,9}))?([a-z]\w*|)")
_HEX_FLOAT = re.compile(r"0x(?=\.?[\da-f])([\da-f]*)\.?([\da-f]*)p([-+]?\d{1,9})([a-z]\w*|)")
_PIECE = re.compile(r"\\(?:([0-7]{1,3})|x([\da-fA-F]+)|u([\da-fA-F]{4})|U([\da-fA-F]{8})|(.))|([^\\]+)", re.DOTALL)
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*)"')


def integer_type(name: str) -> Integer:
    type = BUILTINS[name]
    assert isinstance(type, Integer)
    return type


def sized_integer(size: int, signed: bool) -> Integer:
    return integer_type(builtin_name(["signed" if signed else "unsigned", INTEGERS_BY_SIZE[size]]) or "")


def wrapped(value: int, type: Integer) -> int:
    return int(value != 0) if type.is_bool else (value - type.lowest) % (1 << 8 * type.size) + type.lowest


def rounded(value: int | float, type: Float) -> float:
    """The nearest number of the type, as a Python float; a `long double` is rounded once more to fit that."""
    if type.format not in PRECISIONS:
        raise Unsure(f"it computes with {type}")
    if value == 0 or not math.isfinite(value):
        return float(value)
    return math.copysign(_nearest(*abs(value).as_integer_ratio(), type.format), value)


def _nearest(numerator: int, denominator: int, format: str) -> float:
    """Rounds a ratio once, half to even. Going through a double first could round twice."""
    bits, smallest = PRECISIONS[format]
    exponent = max(numerator.bit_length() - denominator.bit_length() - bits, smallest)
    numerator, denominator = numerator << max(-exponent, 0), denominator << max(exponent, 0)
    if numerator // denominator >> bits:
        exponent, denominator = exponent + 1, denominator * 2
    significand, rest = divmod(numerator, denominator)
    significand += 2 * rest + significand % 2 > denominator
    try:
        value = (significand << max(exponent, 0)) / (1 << max(-exponent, 0))
    except OverflowError:
        return math.inf
    return math.inf if format == "float" and value >= FLOAT_OVERFLOW else value


def number(text: str) -> tuple[Integer | Float, int | float]:
    plain = text.lower().replace("'", "")
    if match := _INTEGER.fullmatch(plain):
        return _integer(*match.groups())
    is_hex = plain.startswith("0x")
    match = (_HEX_FLOAT if is_hex else _DECIMAL_FLOAT).fullmatch(plain)
    if match is None:
        raise NotUnderstood(f"{text} is not a number")
    whole, fraction, exponent, suffix = match.groups("0")
    power = int(exponent) - len(fraction) * (4 if is_hex else 1)
    type = BUILTINS.get(FLOAT_SUFFIXES.get(suffix, ""))
    if not isinstance(type, Float) or abs(power) > LARGEST_EXPONENT:
        raise Unsure(f"it has the number {text}")
    digits, base = int(whole + fraction, 16 if is_hex else 10), 2 if is_hex else 10
    return type, _nearest(digits * base ** max(power, 0), base ** max(-power, 0), type.format)


def _integer(digits: str, suffix: str) -> tuple[Integer, int]:
    value = int(digits, 8 if digits[0] == "0" and digits.isdigit() else 0)
    signs = ["unsigned "] if "u" in suffix else ["", "unsigned "] if digits[0] == "0" else [""]
    for name in ("int", "long", "long long")[suffix.count("l") :]:
        for sign in signs:
            if value <= (type := integer_type(sign + name)).highest:
                return type, value
    raise Unsure(f"{digits} is too large for its type")


def character(text: str) -> tuple[Integer, int]:
    prefix, _, body = text[:-1].partition("'")
    type = integer_type("unsigned char" if prefix == "u8" else CHARACTER_TYPES[prefix])
    data = _encoded(body, type.size)
    if len(data) == type.size:
        return type if prefix else integer_type("int"), wrapped(int.from_bytes(data, "little"), type)
    if prefix:
        raise Unsure(f"{text} has more than one character")
    return integer_type("int"), wrapped(int.from_bytes(data, "big"), integer_type("int"))


def string(text: str) -> tuple[Integer, int, str]:
    """The character type, the length with the terminator, and the value of one or more adjacent literals."""
    type = integer_type(CHARACTER_TYPES[text.partition('"')[0]])
    data = b"".join(_encoded(body, type.size) for body in _QUOTED.findall(text))
    try:
        return type, len(data) // type.size + 1, data.decode(ENCODINGS[type.size], _error_handler(type.size))
    except UnicodeError:
        raise Unsure("its string is not Unicode") from None


def _error_handler(size: int) -> str:
    return "surrogateescape" if size == 1 else "surrogatepass"


def _encoded(body: str, size: int) -> bytes:
    data = b""
    for octal, hexadecimal, short_name, long_name, escaped, plain in _PIECE.findall(body):
        if octal or hexadecimal:
            data += (int(octal or hexadecimal, 8 if octal else 16) % 256**size).to_bytes(size, "little")
            continue
        try:
            plain = plain or chr(ESCAPES.get(escaped, ord(escaped)) if escaped else int(short_name or long_name, 16))
            data += plain.encode(ENCODINGS[size], _error_handler(size))
        except (ValueError, OverflowError):
            raise NotUnderstood("it names a character that does not exist") from None
    return data
