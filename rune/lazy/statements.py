"""A statement of a file that is an unknown name, or applies one, does nothing; so it gets a warning."""

from __future__ import annotations

from rune._native import data_of
from rune.errors import suggestion
from rune.lazy.contexts import holder_of, names_in
from rune.program.names import PRELUDE
from rune.runtime.warnings import warn

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from rune._native import Box
    from rune.errors import Finding
    from rune.lazy.tree import Node


def with_checks(node: Node) -> Node:
    if node[0] == "sequence":
        return (*node[:3], *map(with_checks, node[3:]))
    head = _head(node)
    return ("sequence", node[1], ",", ("check", *head[1:3]), node) if head[0] == "name" else node


def _head(statement: Node) -> Node:
    head: Node = statement[3] if statement[0] == "apply" else statement
    return head


def check_known(context: Box, name: str) -> None:
    if holder_of(context, name) is None and data_of(context).outside(name) is None:
        warn(_message(name, names_in(context)))


def _message(name: str, known: Iterable[str]) -> str:
    advice = suggestion(name, [*known, *PRELUDE]) or "; define it above, or remove the statement"
    return f"unknown name '{name}', so this statement does nothing{advice}"


def surely_unknown(tree: Node) -> list[Finding]:
    """Without a run: the statements whose name the file never assigns, if it has no header that could declare it."""
    nodes = [with_checks(tree)]
    for node in nodes:
        nodes += node[3:]
    targets = [node[3] for node in nodes if node[0] == "substitute"]
    is_computed = any(target[0] == "prefix" and target[2] in "$&" for target in targets)
    if is_computed or any(node[0] == "name" and node[2] == "include" for node in nodes):
        return []
    names = [target[3] if target[0] == "prefix" else target for target in targets]
    known = {name[2] for name in names if name[0] == "name"}
    checks = [node for node in nodes if node[0] == "check" and node[2] not in known and node[2] not in PRELUDE]
    return [(at, _message(name, known)) for _, at, name in checks]
