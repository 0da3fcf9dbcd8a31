"""Each function's core tree as plain data, with its names resolved, for the back end in rune.fast.

Any function may be called from a fast one, so all have an outline. It is kept marshalled, and costs a run that has no
fast function only its bytes. A node is a tuple of its sort, its place and its parts; rune.fast.outlines lists them.
"""

from __future__ import annotations

import marshal
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from rune.compiler.access import subject_of
from rune.compiler.variables import FunctionInfo, Global, Local, Resolution, Variable, identity_of
from rune.program.names import VARIABLE_PREFIX, visible_name
from rune.syntax import tree

# Well inside what marshal can nest, which is 2,000 containers.
MOST_DEPTH = 500

_REFUSED: dict[object, str] = {
    "joined": '$"…", which needs the heap; pass the values to snprintf',
    "failed": "'assert'; write if !condition { throw \"…\" }",
    "as_tuple": "several indexes in one pair of brackets; write m[i * columns + j]",
    tree.Function: "a function inside it; define that outside",
    tree.DeclareFunction: "a function inside it; define that outside",
    tree.Try: "'try'; catch around the call instead",
    tree.New: "'new', which needs the heap; use a C struct",
    tree.Delete: "'delete', which needs the heap",
}

Outlined = tuple[Any, ...]


class _Refused(Exception):
    """Its arguments are the place of what no fast function can use, and its name."""


class Outliner:
    """For one file, whose assignments say which outer variables never change."""

    def __init__(self, body: tree.Block, resolution: Resolution) -> None:
        self.resolution = resolution
        # What is assigned to each variable, with None for what is no plain expression; and how often it follows `&`.
        self._sources: dict[object, list[tree.Node | None]] = defaultdict(list)
        self._passed: dict[object, int] = defaultdict(int)
        self._is_fixed: dict[object, bool] = {}
        for node in tree.walk(body):
            self._note(node)

    def _note(self, node: tree.Node) -> None:
        match node:
            case tree.Assign():
                self._assigns([node.target], node.value)
            case tree.Declare():
                self._assigns(node.names, None if node.unpacks else node.value)
            case tree.Update():
                self._assigns([node.target], None)
            case tree.Out(target=tree.Name() as name):
                self._passed[identity_of(self.resolution.variables[name])] += 1
            case _:
                self._assigns(tree.declared_by(node), None)

    def _assigns(self, targets: Iterable[tree.Node], source: tree.Node | None) -> None:
        for target in targets:
            if type(target) is tree.ListOf:
                self._assigns(target.items, None)
            elif type(target) is tree.Name:
                self._sources[identity_of(self.resolution.variables[target])].append(source)

    def is_fixed(self, variable: Variable) -> bool:
        """Whether the text and the headers alone give its value, so that every run has the same."""
        key = identity_of(variable)
        if key not in self._is_fixed:
            self._is_fixed[key], sources = False, self._sources.get(key, [])
            self._is_fixed[key] = len(sources) == 1 and key not in self._passed and self._is_constant(sources[0])
        return self._is_fixed[key]

    def _is_constant(self, node: tree.Node | None) -> bool:
        if type(node) is tree.Name:
            return self.is_fixed(self.resolution.variables[node])
        if isinstance(node, tree.Unary | tree.Binary | tree.Sequence):
            return all(map(self._is_constant, tree.children(node)))
        return type(node) is tree.Literal

    def _uses(self, variable: Variable) -> tuple[int, int]:
        return len(self._sources.get(identity_of(variable), ())), self._passed.get(identity_of(variable), 0)

    def _describe(self, variable: Variable, user: FunctionInfo) -> Outlined:
        """An outer variable, as the arguments of rune.fast.outlines.Outer."""
        facts = *self._uses(variable), self.is_fixed(variable)
        if isinstance(variable, Local):
            return variable.name, user.captures[variable], None, *facts
        return visible_name(variable.spelling), VARIABLE_PREFIX + variable.spelling, variable.path, *facts

    def outline(self, info: FunctionInfo) -> bytes:
        """That of the file itself says only how often each of its variables is assigned and passed, by its key."""
        if info.node is None:
            own = [each for each in self.resolution.variables.values() if isinstance(each, Global) and not each.path]
            uses = {VARIABLE_PREFIX + each.spelling: self._uses(each) for each in own}
            return marshal.dumps({key: counts for key, counts in uses.items() if any(counts)})
        walk = _Walk(self.resolution, info)
        try:
            body = walk.node(info.node.body)
        except _Refused as refusal:
            body = ("refused", *refusal.args)
        locals = [(local.name, local.is_made_early, *self._uses(local)) for local in walk.own]
        return marshal.dumps((info.node.at, body, locals, [self._describe(outer, info) for outer in walk.outer]))


class _Walk:
    def __init__(self, resolution: Resolution, info: FunctionInfo) -> None:
        self._resolution, self._info = resolution, info
        self.own = {local: index for index, local in enumerate(info.parameters)}
        self.outer: list[Variable] = []
        self._outer_indexes: dict[object, int] = {}
        self._depth = 0

    def node(self, node: tree.Node | None) -> Outlined | None:
        if node is None:
            return None
        self._depth += 1
        if self._depth > MOST_DEPTH:
            raise _Refused(node.at, f"an expression that is more than {MOST_DEPTH} operations deep; split it")
        sort, *parts = self._parts(node := tree.unwrapped(node))
        self._depth -= 1
        return sort, node.at, *parts

    def _all(self, nodes: Iterable[tree.Node | None]) -> list[Outlined | None]:
        return [self.node(node) for node in nodes]

    def _parts(self, node: tree.Node) -> Outlined:
        match node:
            case tree.Literal():
                return "literal", node.value
            case tree.FormSite():
                return "literal", None
            case tree.Name():
                return self._name(node)
            case tree.Select():
                return "select", self.node(node.holder), self.node(node.key), subject_of(node.holder)
            case tree.Call(arguments=[_], has_comma=True):
                raise _Refused(node.at, "a list, which the comma makes of this argument; leave the comma out")
            case tree.Call():
                return "call", self.node(node.callee), self._all(node.arguments), subject_of(node.callee), node.is_named
            case tree.Binary():
                return "binary", node.sign, self.node(node.left), self.node(node.right)
            case tree.Unary():
                return "unary", node.sign, self.node(node.operand)
            case tree.Sequence() | tree.Block():
                return "block" if type(node) is tree.Block else "sequence", self._all(node.statements)
            case tree.ListOf():
                return "list", self._all(node.items)
            case tree.ObjectOf():
                return "object", self._all(node.keys), self._all(node.values)
            case tree.Out():
                return "out", self.node(node.target)
            case tree.Primitive(name="compared" | "warn_if"):  # These only look out for mistakes.
                return "sequence", self._all(node.operands[:1])
            case tree.Primitive(name="is_in"):
                return "in", *self._all(node.operands)
            case tree.Primitive(name=name) if name in _REFUSED:
                raise _Refused(node.at, _REFUSED[name])
        return self._statement(node)

    def _statement(self, node: tree.Node) -> Outlined:
        match node:
            case tree.Assign():
                return "assign", self.node(node.target), self.node(node.value)
            case tree.Update():
                return "update", node.sign, self.node(node.target), self.node(node.value), node.gives_value
            case tree.Declare():
                return "declare", self._all(node.names), node.unpacks, self.node(node.value), node.is_constant
            case tree.If(conditions=[tree.Primitive(name="is_missing")], blocks=[assignment]):
                return "default", self.node(assignment)
            case tree.If():
                return "if", self._all(node.conditions), self._all(node.blocks)
            case tree.While():
                return "while", *self._all([node.start, node.condition, node.step, node.body])
            case tree.For() if not node.unpacks:
                return "for", *self._all([node.names[0], node.items, node.body]), subject_of(node.items)
            case tree.For():
                raise _Refused(node.at, "a 'for' with several variables; loop over a range or a C array")
            case tree.Jump():
                return (node.word,)
            case tree.Return() if node not in self._resolution.far_returns:
                return "return", self.node(node.value)
            case tree.Throw():
                return "throw", self.node(node.value)
            case tree.Operation():
                raise _Refused(node.at, f"'{node.word}'; do that outside it")
        raise _Refused(node.at, _REFUSED.get(type(node), "this form"))

    def _name(self, node: tree.Name) -> Outlined:
        variable = self._resolution.variables[node]
        if isinstance(variable, Local) and variable not in self._info.captures:
            if variable.is_member or variable is self._info.self_variable:
                raise _Refused(node.at, f"'{node.text}', which belongs to an object; use a C struct")
            return "own", self.own.setdefault(variable, len(self.own))
        index = self._outer_indexes.setdefault(identity_of(variable), len(self.outer))
        if index == len(self.outer):
            self.outer.append(variable)
        return "outer", index
