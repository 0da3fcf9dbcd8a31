"""`gc`: links and levels as a script sees them, with cells and other plumbing left out."""

from __future__ import annotations

import sys

from rune import _native
from rune._native import Cell, List, Object, children_of, is_hidden, kind_of, list_from, make_object, parents_of
from rune.errors import RuneError
from rune.program.names import VARIABLE_PREFIX, visible_name
from rune.runtime.calls import builtin, namespace
from rune.runtime.scopes import SCOPE
from rune.runtime.showing import brief, is_letter_word
from rune.runtime.values import HEAP_TYPES, type_name, wrong_type

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.runtime.scopes import Scope
    from rune.runtime.values import Value

# Graphviz draws no more than this legibly, and each exact level is a search of its own.
MOST_DRAWN = 300
# The keys shown for what a value holds outside its map, by their place in its annex.
_ANNEX_KEYS = {1: "_ctor", 2: "release"}
# A question about a value holds it twice: as a parameter, and as the argument of the native call.
_ASKING_REFERENCES = 2


def _owners(hidden: Value) -> list[Value]:
    owners = []
    for parent, _ in parents_of(hidden):
        owners += _owners(parent) if is_hidden(parent) else [parent]
    return owners


def _parents(value: Value) -> list[tuple[Value, Value]]:
    """The parent and the key of each link to a value, the oldest first."""
    links = []
    for parent, key in reversed(parents_of(value)):
        if type(parent) is Cell:
            links += _parents(parent)
        elif is_hidden(parent):
            shown = _ANNEX_KEYS.get(key, "on_destroy") if type(parent) is List else key
            links += [(owner, shown) for owner in _owners(parent)]
        else:
            links.append((parent, key))
    return links


def _children(value: Value) -> list[Value]:
    children = []
    for child, _ in children_of(value):
        children += _children(child) if is_hidden(child) else [child]
    return children


def _require_heap_value(who: str, value: Value) -> None:
    if type(value) not in HEAP_TYPES or type_name(value) == "range":
        raise wrong_type(f"'gc.{who}'", "a value on the heap, such as an object, a list or a function", value)


def _on_destroy(value: Value, destructor: Value) -> None:
    _require_heap_value("on_destroy", value)
    if type(destructor) not in HEAP_TYPES:
        raise wrong_type("'gc.on_destroy'", "a function to call", destructor)
    _native.on_destroy(value, destructor)


def _check() -> bool:
    fault = _native.first_fault()
    if fault is not None:
        raise RuneError(f"the heap is damaged: {fault}")
    return True


def _link(parent: Value, key: Value, child: Value) -> Object:
    return make_object("parent", parent, "key", key, "child", child)


class _Inspector:
    def __init__(self, scopes: list[Scope]) -> None:
        self.scopes = scopes

    def _roots(self) -> list[dict[str, Value]]:
        return [scope.variables for scope in self.scopes]

    def _variables_holding(self, value: Value) -> list[tuple[Value, Value]]:
        return [
            (scope.box, visible_name(key))
            for scope in self.scopes
            for key, held in scope.variables.items()
            if held is value and key.startswith(VARIABLE_PREFIX)
        ]

    def _prime_of(self, value: Value, level: int, parent: Value) -> tuple[Value, Value] | None:
        if level == 0 or kind_of(value) is SCOPE:
            return None
        if parent is None:
            return self._variables_holding(value)[0]
        return next(link for link in _parents(value) if link[0] is parent)

    def level(self, value: Value) -> int:
        _require_heap_value("level", value)
        return 0 if kind_of(value) is SCOPE else _native.trace(value, self._roots(), _ASKING_REFERENCES)[0]

    def prime(self, value: Value) -> Object | None:
        _require_heap_value("prime", value)
        level, parent = _native.trace(value, self._roots(), _ASKING_REFERENCES)
        link = self._prime_of(value, level, parent)
        return None if link is None else _link(*link, value)

    def links(self, value: Value) -> List:
        _require_heap_value("links", value)
        return list_from([_link(*link, value) for link in self._variables_holding(value) + _parents(value)])

    def dot(self, start: Value) -> str:
        """What the value reaches, with the variables that hold any of it. Prime links are bold."""
        _require_heap_value("dot", start)
        roots = self._roots()
        drawn, traces = [start], {id(start): _native.trace(start, roots, _ASKING_REFERENCES + 1)}
        for value in drawn:
            for child in _children(value):
                if id(child) not in traces and len(drawn) < MOST_DRAWN:
                    drawn.append(child)
                    traces[id(child)] = _native.trace(child, roots, sys.maxsize)
        names = {id(value): f"n{index}" for index, value in enumerate(drawn)}
        nodes = [f'n{index} [label="{type_name(v)}\\nlevel {traces[id(v)][0]}"];' for index, v in enumerate(drawn)]
        edges = []
        for value in drawn:
            prime = self._prime_of(value, *traces[id(value)])
            for parent, key in self._variables_holding(value) + _parents(value):
                if kind_of(parent) is SCOPE and id(parent) not in names:
                    names[id(parent)] = f"n{len(names)}"
                    nodes.append(f'{names[id(parent)]} [label="file\\nlevel 0", shape=folder];')
                if id(parent) in names:
                    style = "bold" if prime and prime[0] is parent and prime[1] == key else "dashed"
                    edges.append(f'{names[id(parent)]} -> {names[id(value)]} [label="{_label(key)}", style={style}];')
        return "\n    ".join(["digraph heap {", "node [shape=box, style=rounded];", *nodes, *edges]) + "\n}\n"


def _label(key: Value) -> str:
    text = key if isinstance(key, str) and is_letter_word(key) else brief(key)
    return text.replace("\\", "\\\\").replace('"', '\\"')


def make_gc(scopes: list[Scope]) -> Object:
    inspector = _Inspector(scopes)
    return namespace(
        builtin("gc.level", inspector.level, "x"),
        builtin("gc.prime", inspector.prime, "x"),
        builtin("gc.links", inspector.links, "x"),
        builtin("gc.live", _native.live),
        builtin("gc.on_destroy", _on_destroy, "x", "f"),
        builtin("gc.check", _check),
        builtin("gc.dot", inspector.dot, "x"),
    )
