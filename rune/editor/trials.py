"""Code that a script only tries, as a test does, or a search for what a header has. Its failure is no mistake.

A trial is a single statement under a `catch`: the body of a `try`, or of a function that is handed over to be called
in one. A longer body is a program with a guard around it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from rune.editor.bindings import Variable
from rune.editor.inference import Inference
from rune.editor.scripts import Script
from rune.editor.subjects import ScriptFunction
from rune.syntax import tree


class Trials:
    def __init__(self, scripts: list[Script], inference: Inference) -> None:
        self._inference = inference
        self._called_under_catch = {
            inference.bindings.variable(script, node.callee)
            for script in scripts
            for guard in script.nodes
            if isinstance(guard, tree.Try) and guard.handler
            for node in tree.walk(guard.body)
            if isinstance(node, tree.Call) and isinstance(node.callee, tree.Name)
        } - {None}

    def places_in(self, script: Script) -> set[tuple[int, int]]:
        bodies = [body for node in script.nodes for body in self._bodies_tried_by(script, node)]
        return {node.at for body in bodies if _is_one_step(body) for node in tree.walk(body)}

    def _bodies_tried_by(self, script: Script, node: tree.Node) -> Iterator[tree.Node]:
        match node:
            case tree.Try(handler=tree.Node()):
                yield node.body
            case tree.For() if self._tries_any(script, node.names):
                yield from self._bodies_in(script, node.items)
            case tree.Call() if any(self._tries_a_parameter(script, part) for part in tree.children(node)):
                for part in tree.children(node):
                    yield from self._bodies_in(script, part.holder if isinstance(part, tree.Select) else part)

    def _tries_a_parameter(self, script: Script, node: tree.Node) -> bool:
        function = self._inference.subject(script, node)
        return isinstance(function, ScriptFunction) and self._tries_any(function.script, function.node.parameters)

    def _tries_any(self, script: Script, names: Iterable[tree.Name]) -> bool:
        return any(self._inference.bindings.variable(script, name) in self._called_under_catch for name in names)

    def _bodies_in(self, script: Script, node: tree.Node) -> Iterator[tree.Node]:
        """Of a function that is written here, or of those in a list, which a variable may hold."""
        node = tree.unwrapped(node)
        if isinstance(node, tree.Function):
            yield node.body
        elif isinstance(node, tree.ListOf):
            for item in node.items:
                yield from () if isinstance(item, tree.Name) else self._bodies_in(script, item)
        elif isinstance(node, tree.Name):
            for given in (self._inference.bindings.variable(script, node) or Variable()).given:
                if isinstance(given.by, tree.Assign | tree.Declare) and isinstance(given.by.value, tree.ListOf):
                    yield from self._bodies_in(given.script, given.by.value)


def _is_one_step(body: tree.Node) -> bool:
    """A literal after it only tells that it went well."""
    steps = [step for step in tree.children(body) if not isinstance(step, tree.Literal)]
    return len(steps) == 1 and not any(isinstance(node, tree.Block) for node in tree.walk(steps[0]))
