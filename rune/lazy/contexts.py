"""Tables of names, each over the context where it was written: looking up, assigning, selecting and access.

A context is a box. Its links are its names and its outer context, and its data is a Table, which holds no Rune value.
"""

from __future__ import annotations

from rune._native import Box, contains, data_of, discard, keys_of, kind_of, make_box, peek, poke
from rune.errors import RuneError
from rune.lazy.tree import PRIVATE, PUBLIC
from rune.runtime.values import Kind, wrong_type

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from rune.lazy.tree import Code, Node
    from rune.runtime.values import Value

    Outside = Callable[[str], tuple[Value, bool] | None]

# The key of the link to the outer context, which no name can equal.
OUTER = None
# In place of a bracket: a body that was written without [ ] or { }.
PLAIN = ""


class Table:
    """What a context is besides its links. Copies share `marks` and `constants`, so a change replaces them."""

    __slots__ = ("bracket", "code", "constants", "entered", "hidden", "marks", "misses", "outside", "parameters")

    def __init__(self, outside: Outside, code: Code, bracket: str, parameters: tuple[str, ...]) -> None:
        self.outside = outside  # Finds the names of the prelude and the headers.
        self.code = code
        self.bracket = bracket
        self.parameters = parameters  # Those that still wait for an argument.
        self.entered: tuple[str, ...] = ()  # Those that have one.
        self.marks: dict[str, str] = {}
        self.constants: dict[str, Node] = {}  # Each with the substitution that made it.
        self.hidden: frozenset[tuple[Table, str]] = frozenset()  # Outer names that were private when it was made.
        self.misses: dict[str, int] = {}  # How often each unknown name has been read here.

    def copy(self, parameters: tuple[str, ...]) -> Table:
        table = Table(self.outside, self.code, self.bracket, parameters)
        table.entered, table.hidden = self.entered, self.hidden
        table.marks, table.constants = self.marks, self.constants
        return table


class _Entry(Kind):
    """What a table holds in place of a value. Only the questions of `gc` ever show one."""

    def __init__(self, name: str) -> None:
        self.name = name


_FOLLOWER = _Entry("follower")  # Its data is the name that it follows.
_ARGUMENT = _Entry("argument")  # Its data is its Code. It links to its context until it has run, then to its value.


def table_of(value: Value) -> Table | None:
    data = data_of(value) if type(value) is Box else None
    return data if type(data) is Table else None


def names_in(context: Box) -> list[str]:
    return [key for key in keys_of(context) if key is not OUTER]


def inner_context(kind: Kind, outer: Box, code: Code, bracket: str, parameters: tuple[str, ...]) -> Box:
    around: Table = data_of(outer)
    table = Table(around.outside, code, bracket, parameters)
    table.hidden = around.hidden if bracket == PLAIN else around.hidden.union(_private_names(outer))
    context = make_box(kind, table)
    poke(context, OUTER, outer)
    return context


def _private_names(context: Box | None) -> list[tuple[Table, str]]:
    private = []
    while context is not None:
        table: Table = data_of(context)
        private += [(table, name) for name, mark in table.marks.items() if mark == PRIVATE]
        context = peek(context, OUTER)
    return private


def copy_context(kind: Kind, original: Box, parameters: tuple[str, ...]) -> Box:
    context = make_box(kind, data_of(original).copy(parameters))
    for key in keys_of(original):
        poke(context, key, peek(original, key))
    return context


def delayed(code: Code, context: Box) -> Value:
    """An entry for an argument that runs when it is first read."""
    if code.node[0] == "constant":
        return code.node[2][0]
    argument = make_box(_ARGUMENT, code)
    poke(argument, OUTER, context)
    return argument


# Reading


def holder_of(context: Box, name: str) -> Box | None:
    """The nearest context in sight whose table has the name."""
    hidden = data_of(context).hidden
    while not contains(context, name) or (hidden and (data_of(context), name) in hidden):
        context = peek(context, OUTER)
        if context is None:
            return None
    return context


def chain(context: Box, name: str) -> list[tuple[Box, str]]:
    """A name and all that it follows, each with its holder. An unknown one has the context where it was looked for."""
    links = []
    while True:
        context = holder_of(context, name) or context
        links.append((context, name))
        entry = peek(context, name)
        if kind_of(entry) is not _FOLLOWER:
            return links
        name = data_of(entry)


def held(context: Box, name: str) -> Value:
    """What a name holds, without running a transient."""
    holder, name = chain(context, name)[-1]
    if not contains(holder, name):
        return _outside(data_of(context), name)
    entry = peek(holder, name)
    if kind_of(entry) is not _ARGUMENT:
        return entry
    if contains(entry, OUTER):
        poke(entry, "value", data_of(entry).run(peek(entry, OUTER)))
        discard(entry, OUTER)
    return peek(entry, "value")


def _outside(table: Table, name: str) -> Value:
    found = table.outside(name)
    if found is None:
        table.misses[name] = table.misses.get(name, 0) + 1
    return found and found[0]


def settled(value: Value) -> Value:
    """What reading a name that holds the value gives: a transient or an open expression runs."""
    table = table_of(value)
    if table is None or table.parameters or table.bracket == "{":
        return value
    return table.code.run(value)


def read(context: Box, name: str) -> Value:
    return settled(held(context, name))


def misses_so_far(context: Box) -> dict[str, int]:
    return dict(data_of(context).misses)


def missed_since(context: Box, before: dict[str, int]) -> set[str]:
    """The unknown names that code standing directly in this context has read since `misses_so_far`."""
    return {name for name, count in data_of(context).misses.items() if count != before.get(name)}


def is_parameter(context: Box, name: str) -> bool:
    table: Table = data_of(holder_of(context, name) or context)
    return name in table.entered or name in table.parameters


def known_argument(context: Box, name: str) -> list[Value]:
    """The value of an argument that has run, as a list of one. For any other name, an empty list."""
    holder = holder_of(context, name)
    if holder is None or name not in data_of(holder).entered or name in data_of(context).parameters:
        return []
    entry = peek(holder, name)
    if kind_of(entry) is _FOLLOWER or (kind_of(entry) is _ARGUMENT and contains(entry, OUTER)):
        return []
    return [held(holder, name)]


# Writing


def _constant_error(name: str) -> RuneError:
    return RuneError(f"access denied: '{name}' is a constant")


def assign(context: Box, name: str, value: Value, constant_by: Node | None = None) -> None:
    """The `:=` that made a constant may make it again, or an object that has one could run only once."""
    holder = holder_of(context, name)
    made_by = holder and data_of(holder).constants.get(name)
    if made_by is not None and made_by is not constant_by:
        raise _constant_error(name)
    if constant_by is not None:
        table: Table = data_of(context)
        table.constants = table.constants | {name: constant_by}
    poke(context, name, value)


def follow(context: Box, name: str, leader: str) -> None:
    # A follower looks outwards from its own table, so only those in this one can lead back to it.
    followed = [data_of(peek(context, link)) for holder, link in chain(context, leader)[:-1] if holder is context]
    if name in (leader, *followed):
        raise RuneError(f"'{name}' cannot follow '{leader}': that would make a circle")
    assign(context, name, make_box(_FOLLOWER, leader))


def mark(context: Box, name: str, access: str) -> None:
    table: Table = data_of(context)
    table.marks = table.marks | {name: access}


# From outside


def access_of(context: Box, name: str) -> str:
    """A mark written in the body counts before the body has run."""
    table: Table = data_of(context)
    written_marks = [written.mark for written in table.code.written() if written.name == name and written.mark]
    return table.marks.get(name) or (written_marks[-1] if written_marks else PUBLIC)


def _require_public(context: Box, name: str) -> None:
    if (access := access_of(context, name)) != PUBLIC:
        raise RuneError(f"access denied: '{name}' is {'private' if access == PRIVATE else 'protected'}")


def member(context: Box, name: str) -> Value:
    """What `context.name` holds, without running a transient."""
    _require_public(context, name)
    if not contains(context, name):
        context = _after_substitutions(context, name)
    holder = holder_of(context, name)
    if holder is None:
        return None
    if holder is not context:
        _require_public(holder, name)
    return held(context, name)


def _after_substitutions(context: Box, name: str) -> Box:
    """A copy in which the body's substitutions have run, as far as the last for this name. The table wins over them."""
    table: Table = data_of(context)
    waiting = [written for written in table.code.written() if not contains(context, written.name)]
    while waiting and waiting[-1].name != name:
        waiting.pop()
    if not waiting:
        return context
    copy = copy_context(kind_of(context), context, table.parameters)
    for written in waiting:
        written.code.run(copy)
    return copy


def store_member(context: Box, name: Value, value: Value, constant_by: Node | None = None) -> None:
    if not isinstance(name, str):
        raise wrong_type("a table of names", "a name as its key", name)
    _require_public(context, name)
    if any(written.name == name and written.is_constant for written in data_of(context).code.written()):
        raise _constant_error(name)
    assign(context, name, value, constant_by)
