"""The names that are in sight at a place in a script, or at the end of text that is still being typed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING

from rune.base.source import Source
from rune.compiler.variables import Scope
from rune.editor.bindings import Bindings, Variable
from rune.editor.inference import Inference, Sight, Variables
from rune.editor.scanner import Scanner
from rune.editor.scripts import Script, ScriptReader
from rune.editor.subjects import Written
from rune.editor.text import words_in
from rune.syntax import tree
from rune.syntax.items import At

if TYPE_CHECKING:
    from rune.editor.subjects import Subject

# Of text that is being typed, this many lines before the cursor are read again for each question.
MOST_FRESH_LINES = 40


class ScriptSight(Sight):
    def __init__(self, inference: Inference, script: Script, at: At) -> None:
        self.unit, self.table = inference.outside.unit, script.facts.table
        self.variables = dict(_variables_at(inference, script, at))
        self._inference, self._at = inference, at
        self._own = Variables(inference, self.variables)

    def names(self) -> Iterable[str]:
        return [*self.variables, *self._inference.outside.names()]

    def named(self, name: str) -> Subject:
        if name not in self.variables:
            return self._inference.outside.named(name)
        above = [given for given in self.variables[name].given if given.name.at <= self._at]
        latest = (self._inference.given(given) for given in reversed(above))
        return next((subject for subject in latest if subject is not None), self._own.named(name))

    def written(self, name: str) -> Written | None:
        return self._own.written(name)


def _variables_at(inference: Inference, script: Script, at: At) -> Iterator[tuple[str, Variable]]:
    """From the outside inwards, so that a later one hides an earlier."""
    scopes = []
    scope: Scope | None = _scope_at(script, at)
    while scope is not None:
        scopes.append(scope)
        scope = scope.parent
    for scope in reversed(scopes):
        for _, used in scope.used:
            yield from inference.bindings.top_level(used).items()
        if scope.parent is None:
            yield from inference.bindings.top_level(script.facts).items()
        for name, declared in scope.declared.items():
            variables = [inference.bindings.local(local) for local in declared]
            above = [each for each in variables if each.given and each.written.at <= at]
            if isinstance(name, str) and (above or declared[0].is_made_early):
                yield name, (above or variables)[-1]
    # A name that is being declared stands outside its scope.
    for node in script.resolution.variables:
        is_here = node.at == (at[0], at[1] - len(node.text)) and node.mark is None
        if is_here and (variable := inference.bindings.variable(script, node)):
            yield node.text, variable


def _scope_at(script: Script, at: At) -> Scope:
    text, innermost, innermost_start = script.text, script.resolution.file_function.scope, -1
    index = text.index(at)
    for node, scope in script.resolution.scopes.items():
        if isinstance(node, tree.Block) and node is not script.body and node.at <= at:
            start = text.index(node.at)
            is_in_braces = text.whole.startswith("{", start)
            end = text.ends.get(start, index + 1) - 1 if is_in_braces else text.statement_end(start)
            if index <= end and start >= innermost_start:
                innermost, innermost_start = scope, start
    return innermost


class Typed(Sight):
    """The end of some lines that no analysis has seen, which come after what `outer` knows."""

    def __init__(self, outer: Sight, lines: str) -> None:
        self.unit, self.table = outer.unit, outer.table
        self._outer, self._lines = outer, lines
        self._words = words_in(lines)

    def names(self) -> Iterable[str]:
        return [*self._words, *self._outer.names()]

    def named(self, name: str) -> Subject:
        if name not in self._words:
            return self._outer.named(name)
        subject = self._sight.named(name)
        return self._outer.named(name) if subject is None else subject

    @cached_property
    def _sight(self) -> Sight:
        lines = "\n".join(self._lines.rsplit("\n", MOST_FRESH_LINES)[-MOST_FRESH_LINES:])
        script, inference = read_piece(f"{lines} _ {Scanner(lines).closers}", self._outer)
        return ScriptSight(inference, script, script.text.at(len(lines)))


def read_piece(text: str, outer: Sight) -> tuple[Script, Inference]:
    script = ScriptReader().script(Source("", text), outer.table)
    return script, Inference(Bindings([script]), outer, {}, guesses=True)
