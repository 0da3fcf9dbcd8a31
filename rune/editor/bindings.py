"""The variables of some scripts: where each is declared, and everything that it is given."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from rune.compiler.variables import Local
from rune.editor.scripts import Script
from rune.editor.subjects import Written
from rune.syntax import tree
from rune.syntax.forms import FileFacts


class Given(NamedTuple):
    """One way in which a variable gets a value. `by` is the node that gives it, and None where that tells nothing.

    By a call, it is the argument `&x` at `position`, or with `parameter`, one of a function that is that argument.
    """

    script: Script
    name: tree.Name
    by: tree.Node | None
    position: int = 0
    parameter: int | None = None


@dataclass(eq=False)
class Variable:
    given: list[Given] = field(default_factory=list)

    @property
    def is_only_updated(self) -> bool:
        """`x += 1` declares `x` too, but needs a value to start from."""
        return bool(self.given) and all(isinstance(given.by, tree.Update) for given in self.given)

    @property
    def written(self) -> Written:
        declarations = (given for given in self.given if isinstance(given.by, tree.Declare | tree.DeclareFunction))
        first = next(declarations, self.given[0])
        return Written(first.script, first.name.at)


class Bindings:
    def __init__(self, scripts: Iterable[Script]) -> None:
        self._variables: dict[Local | tuple[str | None, str], Variable] = {}
        for script in scripts:
            for given in _all_given(script):
                if (key := _key(script, given.name)) is not None:
                    self._variables.setdefault(key, Variable()).given.append(given)

    def variable(self, script: Script, name: tree.Name) -> Variable | None:
        """None for a name of the prelude or a header, and for an unknown one."""
        key = _key(script, name)
        return self.local(key) if isinstance(key, Local) else self._variables.get(key) if key else None

    def local(self, local: Local) -> Variable:
        """Nothing in the text gives `self` its value."""
        return self._variables.get(local) or Variable()

    def top_level(self, file: FileFacts) -> dict[str, Variable]:
        names = (name for name in file.names if isinstance(name, str))
        return {name: found for name in names if (found := self._variables.get((file.path, name)))}


def _key(script: Script, name: tree.Name) -> Local | tuple[str | None, str] | None:
    variable = script.resolution.variables.get(name)
    if variable is None or isinstance(variable, Local):
        return variable
    return variable.path or script.source.path, variable.spelling


def _all_given(script: Script) -> Iterable[Given]:
    arguments: dict[tree.Node, tuple[tree.Call, int]] = {}
    for node in script.nodes:
        match node:
            case tree.Name() | tree.Literal():
                pass
            case tree.Call():
                arguments.update((tree.unwrapped(each), (node, at)) for at, each in enumerate(node.arguments))
            case tree.Assign(target=tree.Name() as name) | tree.Update(target=tree.Name() as name):
                yield Given(script, name, node)
            case tree.Assign(target=tree.ListOf() as targets):
                yield from (Given(script, name, None) for name in _unpacked(targets))
            case tree.Declare() | tree.For():
                yield from (Given(script, name, None if node.unpacks else node) for name in node.names)
            case tree.DeclareFunction(name=name) | tree.Try(name=tree.Name() as name):
                yield Given(script, name, node)
            case tree.ObjectOf() if node in arguments:
                outs = [value for value in map(tree.unwrapped, node.values) if isinstance(value, tree.Out)]
                yield from (Given(script, out.target, out) for out in outs if isinstance(out.target, tree.Name))
            case tree.Out(target=tree.Name() as name) if node in arguments:
                yield Given(script, name, *arguments[node])
            case tree.Function():
                call, position = arguments.get(node, (None, 0))
                yield from (Given(script, name, call, position, at) for at, name in enumerate(node.parameters))


def _unpacked(target: tree.Node) -> list[tree.Name]:
    if isinstance(target, tree.ListOf):
        return [name for item in target.items for name in _unpacked(item)]
    return [target] if isinstance(target, tree.Name) else []
