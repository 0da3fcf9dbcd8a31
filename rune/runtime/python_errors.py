"""What Python raises from compiled code, said in Rune's words. Operators compile to Python's own."""

from __future__ import annotations

import re

from rune.errors import RuneError
from rune.runtime.maps import select_other, store_other
from rune.runtime.values import TYPE_NAMES, operator_error, with_article

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.runtime.values import Value

_NAMES = {kind.__name__: with_article(name) for kind, name in TYPE_NAMES.items()}
_SAMPLES: dict[str, Value] = {"NoneType": None, "bool": True, "int": 0, "float": 0.0, "str": "", "bytes": b""}
_TYPE = r"(?:rune\._native\.)?(\w+)"
_TWO_OPERANDS = (
    rf"unsupported operand type\(s\) for \S+: '{_TYPE}' and '{_TYPE}'",
    rf"'\S+' not supported between instances of '{_TYPE}' and '{_TYPE}'",
    rf'can only concatenate {_TYPE} \(not "{_TYPE}"\)',
)
_NEEDS_INTEGERS = ("~", "&", "|", "^", "<<", ">>")


def translate(error: Exception, subject: str) -> RuneError | None:
    """For an error that an instruction of the script itself raised; `subject` is its operator or its variable."""
    if isinstance(error, ZeroDivisionError):
        return RuneError("division by zero")
    if isinstance(error, OverflowError):
        too_large = "this shift is too large" if subject == "<<" else "this integer is too large to be a number"
        return RuneError(too_large)
    if isinstance(error, ValueError) and "negative shift" in str(error):
        return RuneError(f"'{subject}' cannot shift by a negative count")
    if isinstance(error, AttributeError | TypeError):
        return _selection_error(error) or _operand_error(str(error), subject)
    return None


def _selection_error(error: Exception) -> RuneError | None:
    stored = re.match(rf"'{_TYPE}' object has no attribute '(.*?)'", str(error))
    if stored is None:
        return None
    sample = _SAMPLES.get(stored[1], b"")
    try:
        if not _was_store(error):
            select_other(sample, stored[2])
        store_other(sample, stored[2], None)
    except RuneError as translated:
        return translated
    return None


def _was_store(error: Exception) -> bool:
    import opcode

    traceback = error.__traceback__
    while traceback and traceback.tb_next:
        traceback = traceback.tb_next
    return bool(traceback and traceback.tb_frame.f_code.co_code[traceback.tb_lasti] == opcode.opmap["STORE_ATTR"])


def _described(python_name: str) -> str:
    return _NAMES.get(python_name, "this kind of value")


def _operand_error(text: str, sign: str) -> RuneError | None:
    for pattern in _TWO_OPERANDS:
        if found := re.match(pattern, text):
            return operator_error(sign, _described(found[1]), _described(found[2]))
    if found := re.match(rf"can't concat {_TYPE} to {_TYPE}", text):
        return operator_error(sign, _described(found[2]), _described(found[1]))
    if text.startswith("can't multiply sequence"):
        return RuneError("'*' needs a number, not a string or bytes")
    if found := re.match(rf"bad operand type for unary \S+: '{_TYPE}'", text):
        wanted = "an integer" if sign in _NEEDS_INTEGERS else "a number"
        return RuneError(f"'{sign}' needs {wanted}, not {_described(found[1])}")
    return None
