"""Values as the dialect writes them. A kept object is its source, with its arguments filled in."""

from __future__ import annotations

from rune._native import Box, List, data_of, peek
from rune.lazy.contexts import OUTER, PLAIN, known_argument, table_of
from rune.lazy.tree import BACKWARD_ARROWS, is_empty
from rune.runtime.showing import BRIEF_CHARACTERS, is_letter_word, quoted

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.lazy.tree import Node
    from rune.runtime.values import Value

_CLOSING = {"(": ")", "[": "]", "{": "}"}


def shown(value: Value) -> str:
    """As an answer, or inside another value."""
    return _shown(value, set())


def printed(value: Value) -> str:
    return value if type(value) is str else shown(value)


def excerpt(node: Node) -> str:
    """The source of an expression, for a message."""
    return shortened(_Writer(None, set(), set()).write(node))


def shortened(text: str) -> str:
    return text if len(text) <= BRIEF_CHARACTERS else text[:BRIEF_CHARACTERS] + "…"


def _shown(value: Value, under_way: set[int]) -> str:
    is_kept = table_of(value) is not None and peek(value, OUTER) is not None
    if not is_kept and type(value) is not List:
        return "_" if value is None else quoted(value)
    if id(value) in under_way:
        return "..."
    under_way.add(id(value))
    text = _kept(value, under_way) if is_kept else _list([_shown(item, under_way) for item in value])
    under_way.remove(id(value))
    return text


def _list(items: list[str]) -> str:
    return f"`({', '.join(items)})"


def _kept(context: Box, under_way: set[int]) -> str:
    table = data_of(context)
    body = _Writer(context, set(), under_way).write(table.code.node)
    # An open expression behaves as a transient, so it looks like one.
    bracket = "[" if table.bracket == PLAIN and not table.parameters else table.bracket
    parameters = [f"{name if is_letter_word(name) else ':' + quoted(name)} -> " for name in table.parameters]
    return "".join(parameters) + bracket + body + _CLOSING.get(bracket, "")


class _Writer:
    """It fills in the context's arguments, except the `rebound` names, which mean something else by now."""

    def __init__(self, context: Box | None, rebound: set[str], under_way: set[int]) -> None:
        self.context = context
        self.rebound = rebound
        self.under_way = under_way

    def write(self, node: Node, is_tight: bool = False) -> str:
        """`is_tight` where a minus sign in front would regroup the expression."""
        kind, _, detail, *children = node
        match kind:
            case "constant":
                return str(detail[1])
            case "name":
                return self._name(detail, is_tight)
            case "symbol":
                return ":" + self._unfilled(children[0])
            case "group":
                writer = self if detail == "(" else self._inner()
                return f"{detail}{writer.write(children[0])}{_CLOSING[detail]}"
            case "list":
                return _list(self._each(children))
            case "select":
                return f"{self.write(children[0], True)}.{detail}"
            case "prefix":
                return f"{detail}{self.write(children[0], True)}"
            case "apply" | "if":
                return ("if " if kind == "if" else "") + " ".join(self._each(children, True))
            case "section":
                left, right = [[] if is_empty(side) else [self.write(side)] for side in children]
                return f"({' '.join([*left, detail, *right])})"
            case "bind" | "free":
                return self._arrow(node)
            case "substitute":
                return self._substitution(node)
        return (f"{detail} " if kind == "sequence" else f" {detail} ").join(self._each(children))

    def _each(self, nodes: list[Node], is_tight: bool = False) -> list[str]:
        return [self.write(node, is_tight) for node in nodes]

    def _inner(self, *rebound: str) -> _Writer:
        return _Writer(self.context, self.rebound.union(rebound), self.under_way)

    def _unfilled(self, node: Node) -> str:
        return node[2] if node[0] == "name" else self.write(node)

    def _name(self, name: str, is_tight: bool) -> str:
        known = [] if self.context is None or name in self.rebound else known_argument(self.context, name)
        if not known:
            return name
        text, table = _shown(known[0], self.under_way), table_of(known[0])
        return f"({text})" if (table and table.parameters) or (is_tight and text[0] == "-") else text

    def _arrow(self, node: Node) -> str:
        kind, _, sign, parameter, body = node
        name = self._unfilled(parameter)
        sides = [name, (self._inner(name.removeprefix(":")) if kind == "bind" else self).write(body)]
        return f" {sign} ".join(sides[::-1] if sign in BACKWARD_ARROWS else sides)

    def _substitution(self, node: Node) -> str:
        _, _, sign, target, value = node
        right = self._unfilled(value) if sign == "=>" else self.write(value)
        match target:
            case ("name", _, name) | ("prefix", _, "&" | "@+" | "@#" | "@-", ("name", _, name)):
                self.rebound.add(name)
        return f"{self.write(target)} {sign} {right}"
