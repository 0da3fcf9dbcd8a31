"""Macros that stand for several arguments, judged by their text. Only the preprocessor could tell for sure."""

from __future__ import annotations

import re
from collections.abc import Iterable

from rune.editor.inference import Inference
from rune.editor.scripts import Script
from rune.editor.text import words_in
from rune.ffi.header.declarations import Expression, Macro
from rune.syntax import tree


class Spreading:
    def __init__(self, scripts: Iterable[Script], inference: Inference) -> None:
        self._inference, self._unit = inference, inference.outside.unit
        mentions = ((script, node) for script in scripts for node in script.nodes)
        named = (
            inference.subject(script, node) for script, node in mentions if isinstance(node, tree.Name | tree.Select)
        )
        # What such a macro gives is still spread after it has been through a variable or a function.
        self._is_about = any(map(_is_several, {each for each in named if isinstance(each, Macro | Expression)}))

    def may_spread(self, script: Script, argument: tree.Node) -> bool:
        node = tree.unwrapped(argument)
        macro = self._inference.subject(script, node.callee if isinstance(node, tree.Call) else node)
        if isinstance(macro, Macro | Expression):
            return self._may_be_several(macro, set())
        return self._is_about and not isinstance(node, tree.Literal) and self._inference.subject(script, node) is None

    def _may_be_several(self, macro: object, seen: set[str]) -> bool:
        if _is_several(macro):
            return True
        if not isinstance(macro, Macro) or macro.name in seen:
            return False
        seen.add(macro.name)
        bare = _outside_brackets(macro)
        if "##" in bare or (macro.variadic and bare.strip()):
            return True
        ends_in_macro = any(isinstance(self._unit.lookup(word), Macro | Expression) for word in words_in(bare))
        return ends_in_macro and any(
            self._may_be_several(self._unit.lookup(word), seen) for word in words_in(macro.text)
        )


def _is_several(macro: object) -> bool:
    if isinstance(macro, Macro):
        return "," in (bare := _outside_brackets(macro)) and ";" not in bare
    return isinstance(macro, Expression) and macro.count > 1


def _outside_brackets(macro: Macro) -> str:
    bare, count = macro.text, 1
    while count:
        bare, count = re.subn(r"\([^()]*\)|\{[^{}]*\}", " ", bare)
    return bare
