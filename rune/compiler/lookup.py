"""Which declaration a name means, once the whole file is known."""

from __future__ import annotations

from dataclasses import dataclass

from rune.compiler.variables import FunctionInfo, Global, Local, Scope, Variable
from rune.program.names import OWN_NAME_SEPARATOR
from rune.syntax import tree
from rune.syntax.forms import FileFacts
from rune.syntax.items import Key


@dataclass(slots=True)
class Viewpoint:
    """A key, and the place to look from: a scope and a time, or else the top of a file."""

    key: Key
    scope: Scope | None
    time: int
    file: FileFacts


@dataclass(slots=True)
class Mention:
    """A name where it stands. If it came from a template, its later viewpoints are where that was defined."""

    node: tree.Name
    scope: Scope
    time: int
    viewpoints: list[Viewpoint]
    assigns: bool
    source: tree.Node | None  # What it assigns, where that is known.


def find(mention: Mention, file: FileFacts, declared_at: dict[Key, int]) -> Variable | None:
    """The nearest declaration above the name, or at the top of the file; failing that, one below it."""
    function = mention.scope.function
    for view in mention.viewpoints:
        found = _above(view, function, file, declared_at) or _top_level(view, file) or _below(view, function)
        if found is not None:
            return found
    return None


def scratch_names(mentions: list[Mention]) -> set[Key]:
    """The words that a template first assigns and then reads, as `swap` does its spare variable."""
    starts_assigned: dict[Key, bool] = {}
    scratch = set()
    for mention in mentions:
        key = mention.node.key
        is_assigned = mention.assigns and type(mention.source) is not tree.Update
        if mention.node.mark is not None and starts_assigned.setdefault(key, is_assigned) and not mention.assigns:
            scratch.add(key)
    return scratch


def outside(mention: Mention, file: FileFacts) -> Global:
    """A name that no file declares. From another file's template, this file's own name must not hide it."""
    is_foreign = mention.viewpoints[-1].file is not file
    return Global(mention.node.text + (OWN_NAME_SEPARATOR if is_foreign else ""))


def _above(view: Viewpoint, function: FunctionInfo, file: FileFacts, declared_at: dict[Key, int]) -> Variable | None:
    scope = view.scope
    while scope is not None:
        for local in reversed(scope.declared.get(view.key, ())):
            if local.end <= view.time or (local.start <= view.time and scope.function is not function):
                return local
        if scope.parent is None and view.key in file.names and declared_at.get(view.key, -1) <= view.time:
            return None
        for time, used in reversed(scope.used):
            if time <= view.time and (found := _name_in(used, view.key, file)):
                return found
        scope = scope.parent
    return None


def _name_in(owner: FileFacts, key: Key, file: FileFacts) -> Global | None:
    name = owner.names.get(key)
    return None if name is None else Global(name.spelling, name.is_constant, None if owner is file else owner.path)


def _top_level(view: Viewpoint, file: FileFacts) -> Global | None:
    for owner in (view.file, *reversed(view.file.used)):
        if found := _name_in(owner, view.key, file):
            return found
    return None


def _below(view: Viewpoint, function: FunctionInfo) -> Local | None:
    """Only from inside a function, which may well run after that declaration has."""
    scope = view.scope
    while scope is not None:
        if scope.function is not function and view.key in scope.declared:
            return scope.declared[view.key][0]
        scope = scope.parent
    return None
