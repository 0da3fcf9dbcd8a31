"""The grammar of the reserved forms. It knows no operators: those are the expander's."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

import sly

from rune.base.source import Source
from rune.errors import Finding, RuneError, UnfinishedError
from rune.syntax import lexer
from rune.syntax.items import Group, Item, Selection

if TYPE_CHECKING:

    def _(*rules: str) -> Callable[[Callable[..., Any]], Any]:
        """SLY puts this decorator into the body of each of its classes."""


class _Parser(sly.Parser):  # type: ignore[misc]
    tokens = lexer.TOKENS
    track_positions = False

    def __init__(self, source: Source) -> None:
        self.source = source

    @_("", "items item")
    def items(self, parts: Any) -> list[Item]:
        if not len(parts):
            return []
        run: list[Item] = parts[0]
        run.append(parts[1])
        return run

    @_("WORD", "SIGNS", "CONSTANT", "INDEX", "DOTS", '","', '":"', '";"', "selection", "group")
    def item(self, parts: Any) -> Any:
        return parts[0]

    @_('"." WORD')
    def selection(self, parts: Any) -> Selection:
        return Selection(parts[1].at, parts[0].gap, parts[1].text)

    @_('"(" items ")"', '"[" items "]"', '"{" items "}"', "OPEN_QUOTE items CLOSE_QUOTE")
    def group(self, parts: Any) -> Group:
        return Group(parts[0].at, parts[0].gap, parts[0].text, parts[1])

    def error(self, token: Any) -> NoReturn:
        """The lexer has matched the brackets, so only a dot can be at fault."""
        dot: Item = self.symstack[-1].value
        advice = "; a range is written 'a to b' or 'a until b'" if token and token.type in (".", "INDEX") else ""
        kind = RuneError if token else UnfinishedError
        raise kind(f"a dot needs a name or an index after it{advice}", (self.source.name, *dot.at))


def read(source: Source, warnings: list[Finding] | None = None, interpolates: bool = True) -> list[Item]:
    items: list[Item] = _Parser(source).parse(lexer.tokens(source, warnings, interpolates=interpolates))
    return items
