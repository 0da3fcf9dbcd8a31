"""The tree of a lazy text, and the pieces of it that can run.

A node is a plain tuple, so that the cache can hold it: `(kind, at, detail, *children)`.

| Kind       | Detail              | Children                                              |
| ---------- | ------------------- | ----------------------------------------------------- |
| constant   | (value, spelling)   |                                                       |
| name       | the name            |                                                       |
| check      | a statement's name  |                                                       |
| symbol     |                     | a name, a constant or a group                         |
| group      | the opening bracket | the body                                              |
| list       |                     | the items                                             |
| sequence   | `,` or `;`          | the items                                             |
| select     | the key             | the holder                                            |
| prefix     | the sign            | the operand                                           |
| binary     | the sign            | left and right                                        |
| section    | the sign            | left and right, with an empty sequence for one absent |
| apply      |                     | the callee and its arguments                          |
| if         |                     | the condition and both sides                          |
| bind       | `->` or `<-`        | the parameter and the object                          |
| free       | `>-` or `-<`        | the parameter and the function                        |
| substitute | `=`, `:=` or `=>`   | the target and the value                              |
"""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from rune._native import Box
    from rune.runtime.values import Value

    Node = tuple[Any, ...]
    Runner = Callable[[Box], Value]

PUBLIC = "@+"
PRIVATE = "@-"
MARKS = (PUBLIC, "@#", PRIVATE)
# The arrows whose parameter is written on the right.
BACKWARD_ARROWS = ("<-", "-<")
NOTHING: Node = ("sequence", (1, 1), ",")


def is_empty(node: Node) -> bool:
    return node[0] == "sequence" and not node[3:]


class Written:
    """A substitution or a mark that stands directly in an object's body."""

    __slots__ = ("code", "is_constant", "mark", "name")

    def __init__(self, code: Code, name: str, mark: str | None, is_constant: bool) -> None:
        self.code = code
        self.name = name
        self.mark = mark
        self.is_constant = is_constant


class Code:
    """A body or an argument. `run(context)` compiles it the first time, since much that is kept never runs."""

    __slots__ = ("_compile", "_written", "node", "run")

    def __init__(self, node: Node, compile_node: Callable[[Node], Runner]) -> None:
        self.node = node
        self.run: Runner = self._first_run
        self._compile = compile_node
        self._written: list[Written] | None = None

    def _first_run(self, context: Box) -> Value:
        self.run = self._compile(self.node)
        return self.run(context)

    def written(self) -> list[Written]:
        if self._written is None:
            body = self.node[3] if self.node[0] == "group" and self.node[2] == "(" else self.node
            self._written = self._written_in(body)
        return self._written

    def _written_in(self, node: Node) -> list[Written]:
        if node[0] == "sequence":
            return [written for item in node[3:] for written in self._written_in(item)]
        target = node[3] if node[0] == "substitute" else node
        match target:
            case ("prefix", _, mark, ("name", _, name)) if mark in MARKS:
                pass
            case ("name", _, name) if target is not node:
                mark = None
            case _:
                return []
        return [Written(Code(node, self._compile), name, mark, node[2] == ":=")]
