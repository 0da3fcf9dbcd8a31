"""`assert`. rune.session.assertions has a comparison in it that fails hand over its two values."""

from __future__ import annotations

from rune._native import Function, routine_of
from rune.errors import RuneError, WrongArguments
from rune.runtime.failures import thrown
from rune.runtime.showing import quoted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.runtime.values import Value

# Of each value: a few lines of a terminal.
MOST_CHARACTERS_COMPARED = 400


class FailedComparison:
    """What `assert` gets in place of false."""

    def __init__(self, text: str) -> None:
        self.text = text

    def __bool__(self) -> bool:
        return False


def failed(callee: Value, wording: str, *values: Value) -> FailedComparison | bool:
    """`callee` is what `assert` means there, which another file or a later entry may have changed."""
    if type(callee) is not Function or routine_of(callee).body is not assert_that:
        return False
    return FailedComparison(wording.format(*[quoted(value, MOST_CHARACTERS_COMPARED) for value in values]))


def assert_that(condition: Value = None, message: Value = "assertion failed", *extra: Value) -> None:
    if extra:
        raise WrongArguments(f"'assert' takes a condition and a message, but got {len(extra) + 2} arguments")
    if not condition:
        raise _failure(message, condition)


def _failure(message: Value, condition: Value) -> RuneError:
    error = thrown(message)
    if type(condition) is FailedComparison:
        error.detail = f": {condition.text} is false"
    return error
