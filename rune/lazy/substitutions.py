"""`=`, `:=` and `=>`. A place is a context and a name; `before` is `misses_so_far` from before the value ran."""

from __future__ import annotations

from rune._native import Box, Object, store
from rune.errors import RuneError
from rune.lazy import contexts
from rune.lazy.objects import keep
from rune.lazy.operators import is_lazy
from rune.lazy.showing import shortened, shown
from rune.lazy.symbols import name_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.lazy.tree import Code, Node
    from rune.runtime.values import Value

    Place = tuple[Box, str]


class Substitution:
    """One `=` or `:=` in the source. `code` is its right side, for when that stays open."""

    __slots__ = ("code", "constant_by")

    def __init__(self, node: Node, code: Code) -> None:
        self.constant_by = node if node[2] == ":=" else None
        self.code = code

    def to_name(self, context: Box, place: Place, before: dict[str, int], value: Value) -> None:
        holder, name = place
        unknown = contexts.missed_since(context, before) - {name}
        contexts.assign(holder, name, self._held(context, unknown, value), self.constant_by)

    def to_member(self, context: Box, holder: Value, key: Value, before: dict[str, int], value: Value) -> None:
        if contexts.table_of(holder):
            unknown = contexts.missed_since(context, before)
            contexts.store_member(holder, key, self._held(context, unknown, value), self.constant_by)
        elif type(holder) in (Object, Box) and not is_lazy(holder):
            store(holder, key, value)

    def _held(self, context: Box, unknown: set[str], value: Value) -> Value:
        return keep(context, self.code, contexts.PLAIN) if unknown and self.constant_by is None else value


def end_of_chain(context: Box, name: str) -> Place:
    return contexts.chain(context, name)[-1]


def named_by(symbol: Value) -> str:
    """The name that `$symbol = …` assigns to."""
    name = name_of(symbol)
    if name is None:
        raise RuneError(f"invalid substitution: {shortened(shown(symbol))} is not a symbol")
    return name


def follow(place: Place, leader: str) -> None:
    contexts.follow(*place, leader)
