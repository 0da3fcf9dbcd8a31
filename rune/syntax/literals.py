"""The values of number and string literals."""

from __future__ import annotations

import math
import re

from rune.base.numerals import decimal_integer

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_DECIMAL = re.compile(_DIGITS)
_BASED = re.compile(r"0(?:[xX](?:_?[0-9a-fA-F])+|[oO](?:_?[0-7])+|[bB](?:_?[01])+)")
_FLOAT = re.compile(rf"(?:{_DIGITS}(?:\.{_DIGITS})?|\.{_DIGITS})(?:[eE][+-]?{_DIGITS})?")
_ESCAPE = re.compile(r"\\(?:x([0-9a-fA-F]{2})|u\{([0-9a-fA-F]+)\}|(.))", re.DOTALL)
_TWO_OCTAL_DIGITS = re.compile("[0-7]{2}")
_SIMPLE_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "0": "\0", "\\": "\\", '"': '"', "'": "'"}


class LiteralError(Exception):
    def __init__(self, message: str, offset: int = 0) -> None:
        self.message = message
        self.offset = offset  # From the start of the literal.


def number_value(text: str) -> int | float:
    if _DECIMAL.fullmatch(text):
        digits = text.replace("_", "")
        if digits[0] == "0" and (rest := digits.lstrip("0")):
            octal = f"0o{rest} for octal, or " if set(rest) <= set("01234567") else ""
            raise LiteralError(f"an integer cannot start with 0; write {octal}{rest}")
        return decimal_integer(digits)
    if _BASED.fullmatch(text):
        return int(text, 0)
    if not _FLOAT.fullmatch(text):
        bare = text.rstrip("uUlLfF")
        has_suffix = _FLOAT.fullmatch(bare) or _BASED.fullmatch(text.rstrip("uUlL"))
        raise LiteralError(f"'{text[:40]}' is not a number{'; Rune needs no suffix' if has_suffix else ''}")
    if math.isinf(value := float(text)):
        raise LiteralError(f"{text[:40]} is too large for a number; math.inf is infinity")
    return value


def unescaped(text: str) -> str:
    return _ESCAPE.sub(_unescape, text)


def octal_escape(text: str) -> tuple[int, str] | None:
    """The offset of the first escape that C would read as three octal digits, and what to say of it."""
    for escape in _ESCAPE.finditer(text) if "\\0" in text else ():
        if escape[3] == "0" and (digits := _TWO_OCTAL_DIGITS.match(text, escape.end())):
            meaning = f"there are no octal escapes, so this is \\0 and then '{digits[0]}'"
            return escape.start(), f"{meaning}; write \\x{int(digits[0], 8):02x}"
    return None


def _unescape(escape: re.Match[str]) -> str:
    byte, code, letter = escape.groups()
    if letter in _SIMPLE_ESCAPES:
        return _SIMPLE_ESCAPES[letter]
    if letter is not None:
        advice = {"x": "write \\xHH, with two hex digits", "u": "write \\u{H…}, with hex digits in braces"}
        shown = f"\\{letter}" if letter.isprintable() else "\\"
        message = advice.get(letter, "write \\\\ for a backslash")
        raise LiteralError(f"unknown escape '{shown}'; {message}", escape.start())
    point = int(byte or code, 16)
    if point > 0x10FFFF or 0xD800 <= point <= 0xDFFF:
        raise LiteralError(f"'{escape[0][:40]}' is not a Unicode character", escape.start())
    return chr(point)
