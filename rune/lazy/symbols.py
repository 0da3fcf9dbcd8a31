"""Names as values."""

from __future__ import annotations

from rune._native import Box, data_of, kind_of, make_box
from rune.errors import RuneError
from rune.lazy.operators import LazyKind
from rune.runtime.showing import brief, is_letter_word, quoted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.runtime.values import Value


class _SymbolKind(LazyKind):
    name = "symbol"

    def show(self, box: Box) -> str:
        name = data_of(box)
        return f":{name if is_letter_word(name) else quoted(name)}"


_SYMBOL = _SymbolKind()


def valid_name(name: Value) -> str:
    if not isinstance(name, str) or name in ("", "_"):
        raise RuneError(f"invalid name of a symbol: {'_' if name is None else brief(name)}")
    return name


def make_symbol(name: str) -> Box:
    return make_box(_SYMBOL, name, (_SYMBOL.name, name))


def name_of(value: Value) -> str | None:
    """None unless it is a symbol."""
    return data_of(value) if kind_of(value) is _SYMBOL else None
