"""Errors on their way between Python and Rune."""

from __future__ import annotations

from rune._native import flush_output, to_python, to_rune
from rune.errors import RuneError, WrongArguments
from rune.runtime import failures, output
from rune.runtime.guard import guarded

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from rune.runtime.values import Value


class UnknownAttribute(RuneError, AttributeError):
    pass


class UnknownKey(RuneError, KeyError):
    pass


class UnknownIndex(RuneError, IndexError):
    pass


class ArgumentError(WrongArguments, TypeError):
    pass


def for_host(error: RuneError) -> RuneError:
    """The same error, with the classes, the value and the words that a Python program expects."""
    if isinstance(error, failures.Thrown):
        error.value = to_python(error.value)
    elif error.__cause__ is None:
        from rune.python.wording import in_pythons_words

        error.message = in_pythons_words(error.message, is_in_script=error.file is not None)
        error.args = (error.message,)
    if isinstance(error, WrongArguments):
        # It is none within Rune, which takes a TypeError for one of Python's own.
        error.__class__ = ArgumentError
    return error


def raised_for_host(raised: Exception) -> RuneError:
    error = for_host(failures.located(raised))
    error.__suppress_context__ = True
    return error.with_traceback(None)


def hosted(step: Callable[..., Value], *arguments: object) -> Value:
    """As `guarded`, for a step that a Python program asked for."""
    try:
        return guarded(step, *arguments)
    except RuneError as error:
        for_host(error)
        raise


def run_script_code(step: Callable[..., Value], *arguments: object) -> Value:
    """As `hosted`, for what may print: then Python's output and C's come out in order."""

    def run() -> Value:
        output.flush()
        try:
            return step(*arguments)
        finally:
            flush_output()

    return hosted(run)


def message_of(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def for_script(raised: Exception) -> Exception:
    """What the host's code raised, as an error that a script can catch. The original is its cause."""
    if isinstance(raised, failures.Thrown):
        raised.value = to_rune(raised.value)
    if isinstance(raised, RuneError | RecursionError):
        return raised
    error = RuneError(message_of(raised))
    error.__cause__ = error.__context__ = raised
    return error
