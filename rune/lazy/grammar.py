"""Text to tree. This is the cold path: a cached file never imports it."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

import sly

from rune.base.source import Source
from rune.errors import Finding, RuneError, UnfinishedError
from rune.lazy import tokens as lazy_tokens
from rune.lazy.tokens import Token
from rune.lazy.tree import BACKWARD_ARROWS, NOTHING, is_empty
from rune.syntax.items import At
from rune.syntax.limits import MOST_FORM_DEPTH

if TYPE_CHECKING:
    from rune.lazy.tree import Node

    def _(*rules: str) -> Callable[[Callable[..., Any]], Any]:
        """SLY puts this decorator into the body of each of its classes."""


# Loosest first, as in core Rune.
_BINARY_LEVELS = (
    *(("OR",), ("AND",), ("COMPARISON",), ("BIT_OR",), ("BIT_XOR",), ("AMPERSAND",)),
    *(("SHIFT",), ("PLUS", "MINUS"), ("PRODUCT",)),
)
_BINARY = [kind for level in _BINARY_LEVELS for kind in level]
_ALSO_PREFIX = ("MINUS", "AMPERSAND")
_CONSTANTS = {"_": None, "true": True, "false": False}
_IF_OPERANDS = 3
_ADVICE = {
    ".": "a dot needs a name or an index after it",
    ":": "':' starts a symbol, so it needs a name, a string or ( ) after it",
    "`": "'`' starts a list, so it needs ( ) after it",
}


def _sequence(separator: str, items: list[Node]) -> Node:
    items = [item for item in items if not is_empty(item)]
    if len(items) > 1:
        return ("sequence", items[0][1], separator, *items)
    return items[0] if items else NOTHING


def _extended(parts: Any) -> list[Node]:
    """For a rule that is one item, or a list and one more."""
    items: list[Node] = parts[0] if len(parts) > 1 else []
    items.append(parts[len(parts) - 1])
    return items


class _Parser(sly.Parser):  # type: ignore[misc]
    tokens = lazy_tokens.TYPES
    track_positions = False
    precedence = (
        ("right", "SUBSTITUTE"),
        ("right", "ARROW"),
        ("left", "BACKWARD_ARROW"),
        *[("left", *level) for level in _BINARY_LEVELS],
        ("right", "NOT"),
    )

    def __init__(self, source: Source) -> None:
        self.source = source

    @_("clauses")
    def body(self, parts: Any) -> Node:
        return _sequence(";", parts[0])

    @_("clause", 'clauses ";" clause')
    def clauses(self, parts: Any) -> list[Node]:
        return _extended(parts)

    @_("", "items", 'items ","')
    def clause(self, parts: Any) -> Node:
        return _sequence(",", parts[0] if len(parts) else [])

    @_("expression", 'items "," expression')
    def items(self, parts: Any) -> list[Node]:
        return _extended(parts)

    @_("substitution", "arrow", "binary", "unary", "application")
    def expression(self, parts: Any) -> Any:
        return parts[0]

    @_("expression SUBSTITUTE expression")
    def substitution(self, parts: Any) -> Node:
        return ("substitute", parts[1].at, parts[1].text, parts[0], parts[2])

    @_("expression ARROW expression", "expression BACKWARD_ARROW expression")
    def arrow(self, parts: Any) -> Node:
        sign = parts[1].text
        sides = (parts[2], parts[0]) if sign in BACKWARD_ARROWS else (parts[0], parts[2])
        return ("bind" if sign in ("->", "<-") else "free", parts[1].at, sign, *sides)

    @_(*[f"expression {kind} expression" for kind in _BINARY])
    def binary(self, parts: Any) -> Node:
        left, sign = parts[0], parts[1]
        if sign.type == "COMPARISON" and left[0] == "binary" and left[2] in lazy_tokens.OPERATORS[sign.type]:
            raise self.fault("comparisons do not chain; join two of them with &&", sign.at)
        return ("binary", sign.at, sign.text, left, parts[2])

    @_("NOT expression", *[f"{kind} expression %prec NOT" for kind in _ALSO_PREFIX])
    def unary(self, parts: Any) -> Node:
        return ("prefix", parts[0].at, parts[0].text, parts[1])

    @_("operands")
    def application(self, parts: Any) -> Any:
        head, *rest = parts[0]
        if head[0] == "name" and head[2] == "if":
            if len(rest) < _IF_OPERANDS:
                raise self.fault("'if' needs a condition and two sides, as in if (a < b) a b", head[1])
            head, rest = ("if", head[1], None, *rest[:_IF_OPERANDS]), rest[_IF_OPERANDS:]
        return ("apply", head[1], None, head, *rest) if rest else head

    @_("operand", "operands operand")
    def operands(self, parts: Any) -> list[Node]:
        return _extended(parts)

    @_("atom", "TIGHT_PREFIX operand")
    def operand(self, parts: Any) -> Any:
        return ("prefix", parts[0].at, parts[0].text, parts[1]) if len(parts) > 1 else parts[0]

    @_("word", "constant", "value", "kept", "section", "symbol", "listed", "selection")
    def atom(self, parts: Any) -> Any:
        return parts[0]

    @_('atom "." WORD', "atom INDEX")
    def selection(self, parts: Any) -> Node:
        return ("select", parts[0][1], parts[2].text if len(parts) > 2 else parts[1].constant, parts[0])

    @_("WORD")
    def word(self, parts: Any) -> Node:
        at, text = parts[0].at, parts[0].text
        return ("constant", at, (_CONSTANTS[text], text)) if text in _CONSTANTS else ("name", at, text)

    @_("CONSTANT")
    def constant(self, parts: Any) -> Node:
        return ("constant", parts[0].at, (parts[0].constant, parts[0].text))

    @_('"(" body ")"')
    def value(self, parts: Any) -> Node:
        return ("group", parts[0].at, "(", parts[1])

    @_('"[" body "]"', '"{" body "}"')
    def kept(self, parts: Any) -> Node:
        return ("group", parts[0].at, parts[0].text, parts[1])

    @_(
        *[f'"(" {kind} ")"' for kind in _BINARY],
        *[f'"(" expression {kind} ")"' for kind in _BINARY],
        *[f'"(" {kind} expression ")"' for kind in _BINARY if kind not in _ALSO_PREFIX],
    )
    def section(self, parts: Any) -> Node:
        inside: list[Any] = [NOTHING, *[parts[index] for index in range(1, len(parts) - 1)], NOTHING]
        place = 1 if type(inside[1]) is Token else 2
        return ("section", parts[0].at, inside[place].text, inside[place - 1], inside[place + 1])

    @_('":" word', '":" constant', '":" value')
    def symbol(self, parts: Any) -> Node:
        return ("symbol", parts[0].at, None, parts[1])

    @_('BACKQUOTE "(" body ")"')
    def listed(self, parts: Any) -> Node:
        body = parts[2]
        return ("list", parts[0].at, None, *(body[3:] if body[0] == "sequence" and body[2] == "," else [body]))

    def fault(self, message: str, at: At, kind: type[RuneError] = RuneError) -> RuneError:
        return kind(message, (self.source.name, *at))

    def error(self, token: Token | None) -> NoReturn:
        last = getattr(self.symstack[-1], "value", None)
        if type(last) is Token and (token is None or last.text in _ADVICE):
            message = _ADVICE.get(last.text, f"'{last.text}' needs a value after it")
            raise self.fault(message, last.at, RuneError if token else UnfinishedError)
        assert token is not None
        if type(last) is Token and last.type in lazy_tokens.OPERATORS:
            raise self.fault(f"'{last.text}' needs a value after it, not '{token.text}'", token.at)
        raise self.fault(f"'{token.text}' cannot stand here", token.at)


def _require_shallow(tree: Node, source: Source) -> None:
    level = [tree]
    for _depth in range(MOST_FORM_DEPTH):
        level = [child for node in level for child in node[3:]]
        if not level:
            return
    at: At = level[0][1]
    raise RuneError(f"this expression nests too deeply: the limit is {MOST_FORM_DEPTH}", (source.name, *at))


def parse(source: Source, warnings: list[Finding] | None = None) -> Node:
    try:
        tree: Node = _Parser(source).parse(lazy_tokens.tokens(source, warnings))
        _require_shallow(tree, source)
    except RuneError as error:
        raise source.illustrate(error) from None
    return tree
