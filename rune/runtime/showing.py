"""Values as text, for `print`, `string` and messages."""

from __future__ import annotations

import sys

from rune._native import Function, List, Object, count_of, keys_of, kind_of, routine_of
from rune._native import show as show
from rune.base.numerals import integer_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.runtime.values import Value

    Piece = Value  # Finished text, a list or object that is still to be opened, or _CLOSE.

# As much of a value as fits beside the rest of a one-line message.
BRIEF_CHARACTERS = 60

_CLOSE = object()
_ESCAPES = {code: f"\\x{code:02x}" for code in (*range(32), 127)} | {
    ord("\n"): "\\n",
    ord("\t"): "\\t",
    ord("\r"): "\\r",
    ord("\0"): "\\0",
    ord("\\"): "\\\\",
    ord('"'): '\\"',
}


def quoted(value: Value, most: int = sys.maxsize) -> str:
    """As it appears inside another value, cut after `most` characters. Any depth is fine: nothing recurses."""
    if type(value) is float:
        return repr(value)
    parts: list[str] = []
    length = 0
    open_values: dict[int, Value] = {}
    waiting: list[Piece] = [_piece(value, most)]
    while waiting and length <= most:
        piece = waiting.pop()
        if piece is _CLOSE:
            open_values.popitem()
        elif type(piece) is str:
            parts.append(piece)
            length += len(piece)
        elif id(piece) in open_values:
            waiting.append("...")
        else:
            open_values[id(piece)] = piece
            waiting.append(_CLOSE)
            waiting += reversed(_list_pieces(piece, most) if type(piece) is List else _object_pieces(piece, most))
    text = "".join(parts)
    return text if length <= most else text[:most] + "…"


def brief(value: Value) -> str:
    return quoted(value, BRIEF_CHARACTERS)


def is_letter_word(text: str) -> bool:
    return text.isidentifier()


def _piece(value: Value, most: int) -> Piece:
    kind = type(value)
    if kind is int:
        return integer_text(value)
    if kind is str:
        return f'"{value.translate(_ESCAPES)}"'
    if kind is List or kind is Object:
        return value
    if isinstance(value, float):
        return repr(value)
    if value is None or kind is bool:
        return "null" if value is None else "true" if value else "false"
    if isinstance(value, int):
        return integer_text(value)
    if isinstance(value, bytes):
        return f"<bytes {value.hex(' ')}>" if len(value) else "<bytes>"
    if kind is Function:
        name = routine_of(value).name
        return f"<function {name}>" if name else "<function>"
    return value if kind_of(value).name == "object" else str(kind_of(value).show_start(value, most))


def _list_pieces(items: List, most: int) -> list[Piece]:
    pieces: list[Piece] = []
    for index in range(min(count_of(items), most)):
        pieces += ", ", _piece(items[index], most)
    return ["[", *pieces[1:], "]"]


def _object_pieces(holder: Value, most: int) -> list[Piece]:
    pieces: list[Piece] = []
    for key in (keys_of(holder) if type(holder) is Object else kind_of(holder).keys(holder))[:most]:
        pieces += (
            ", ",
            key if type(key) is str and is_letter_word(key) else _piece(key, most),
            ": ",
            _piece(holder[key], most),
        )
    return ["(", *pieces[1:], ")"] if pieces else ["(:)"]
