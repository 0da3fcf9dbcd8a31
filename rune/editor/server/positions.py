"""The protocol's positions, whose characters are counted in units that the editor chooses."""

from __future__ import annotations

from lsprotocol import types
from pygls.workspace import PositionCodec

from rune.editor.text import Text
from rune.syntax.items import At


class Positions:
    """pygls has its own, but also ends a line at a form feed or U+2028, which no editor does."""

    def __init__(self, text: Text, codec: PositionCodec) -> None:
        self._text, self._units = text, codec.client_num_units

    def index(self, position: types.Position) -> int:
        column = units = 0
        for character in self._text.line(position.line + 1):
            if units >= position.character:
                break
            column, units = column + 1, units + self._units(character)
        return self._text.index((position.line + 1, column + 1))

    def position(self, at: At) -> types.Position:
        return types.Position(at[0] - 1, self._units(self._text.line(at[0])[: at[1] - 1]))

    def between(self, start: At, end: At) -> types.Range:
        return types.Range(self.position(start), self.position(end))

    def token(self, at: At) -> types.Range:
        """The word or the string that starts here, or else one character."""
        start = self._text.index(at)
        end = max(self._text.token_end(start), min(start + 1, self._text.line_end(start)))
        return self.between(self._text.at(start), self._text.at(end))
