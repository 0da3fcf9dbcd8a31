"""Integers to and from decimal text at any size. Python's own conversions stop at a few thousand digits."""


def integer_text(value: int) -> str:
    try:
        return str(value)
    except ValueError:
        from decimal import Decimal

        return format(Decimal(value), "f")


def decimal_integer(digits: str) -> int:
    """The value of ASCII digits."""
    try:
        return int(digits)
    except ValueError:
        half = len(digits) // 2
        scale: int = 10 ** (len(digits) - half)
        return decimal_integer(digits[:half]) * scale + decimal_integer(digits[half:])
