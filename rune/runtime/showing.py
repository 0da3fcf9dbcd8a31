"""Values as text, for `print`, `string` and messages."""

from __future__ import annotations

from rune._native import Function, List, Object, keys_of, kind_of, routine_of
from rune.numerals import integer_text

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from rune.runtime.values import Value

    # Finished text, or a tuple around a value that is still to be shown.
    Pieces = Iterator[str | tuple[Value]]

# As much of a value as fits beside the rest of a one-line message.
BRIEF_CHARACTERS = 60

_ESCAPES = {code: f"\\x{code:02x}" for code in (*range(32), 127)} | {
    ord("\n"): "\\n",
    ord("\t"): "\\t",
    ord("\r"): "\\r",
    ord("\0"): "\\0",
    ord("\\"): "\\\\",
    ord('"'): '\\"',
}


def show(value: Value) -> str:
    """As `print` writes it: a string is itself."""
    if type(value) is str:
        return value
    return integer_text(value) if type(value) is int else quoted(value)


def quoted(value: Value, most: int | None = None) -> str:
    """As it appears inside another value, cut after `most` characters. Any depth is fine: nothing recurses."""
    parts: list[str] = []
    length = 0
    open_values: set[int] = set()
    stack: list[tuple[Value, Pieces]] = [(None, iter([(value,)]))]
    while stack:
        piece = next(stack[-1][1], None)
        if piece is None:
            open_values.discard(id(stack.pop()[0]))
            continue
        if not isinstance(piece, str):
            (inner,) = piece
            shown = "..." if id(inner) in open_values else _pieces(inner)
            if not isinstance(shown, str):
                open_values.add(id(inner))
                stack.append((inner, shown))
                continue
            piece = shown
        parts.append(piece)
        length += len(piece)
        if most is not None and length > most:
            return "".join(parts)[:most] + "…"
    return "".join(parts)


def brief(value: Value) -> str:
    return quoted(value, BRIEF_CHARACTERS)


def is_letter_word(text: str) -> bool:
    return text.isidentifier()


def _pieces(value: Value) -> str | Pieces:
    if value is None:
        return "null"
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, int):
        return integer_text(value)
    if isinstance(value, float):
        return repr(value)
    if isinstance(value, str):
        return f'"{value.translate(_ESCAPES)}"'
    if isinstance(value, bytes):
        return f"<bytes {value.hex(' ')}>" if len(value) else "<bytes>"
    if type(value) is List:
        return _list_pieces(value)
    if type(value) is Object:
        return _object_pieces(value, keys_of(value))
    if type(value) is Function:
        name = routine_of(value).name
        return f"<function {name}>" if name else "<function>"
    kind = kind_of(value)
    return _object_pieces(value, kind.keys(value)) if kind.name == "object" else str(kind.show(value))


def _list_pieces(items: List) -> Pieces:
    yield "["
    for index, item in enumerate(items):
        if index:
            yield ", "
        yield (item,)
    yield "]"


def _object_pieces(holder: Value, keys: list[Value]) -> Pieces:
    yield "(" if keys else "(:"
    for index, key in enumerate(keys):
        if index:
            yield ", "
        yield key if isinstance(key, str) and is_letter_word(key) else (key,)
        yield ": "
        yield (holder[key],)
    yield ")"
