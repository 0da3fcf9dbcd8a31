"""Where a constructor's variables go in its object, so that the object can stand in for its methods' functions.

native/calls.h describes the object, and the order of the variables.
"""

from __future__ import annotations

from collections.abc import Iterator

from rune.compiler.variables import FunctionInfo, Layout, Local, Resolution
from rune.syntax import tree


def lay_out(resolution: Resolution) -> None:
    """Also renumbers what each method captures, to match."""
    for info in resolution.functions.values():
        if info.is_constructor:
            info.layout = _layout(resolution, info)


def _declarations(statements: list[tree.Node]) -> Iterator[tuple[tree.Name, tree.Node | None]]:
    """Those that surely run, once and in this order, each with its value if that is written out."""
    for statement in statements:
        match statement:
            case tree.Sequence():
                yield from _declarations(statement.statements)
            case tree.Declare(names=names, unpacks=unpacks, value=value):
                yield from [(name, None if unpacks or value is None else tree.unwrapped(value)) for name in names]
            case tree.DeclareFunction():
                yield statement.name, statement.function


def _layout(resolution: Resolution, info: FunctionInfo) -> Layout:
    assert info.node is not None
    declared: dict[Local, tree.Name] = {}
    functions: dict[Local, FunctionInfo] = {}
    members: dict[str, Local] = {}
    for name, value in _declarations(info.node.body.statements):
        local = resolution.variables[name]
        assert isinstance(local, Local)
        is_first = declared.setdefault(local, name) is name
        if is_first and local.is_member:
            members.setdefault(local.name, local)
        if is_first and type(value) is tree.Function and not value.is_fast and _declares(info, name, value):
            functions[local] = resolution.functions[value]
    kept = _with_all_they_capture(list(members.values()), functions)
    methods = {local: function for local, function in functions.items() if local in kept}
    hoisted = [local for local, function in methods.items() if function.hoisted_in]
    methods = {local: methods[local] for local in [*hoisted, *methods]}
    fields = [local for local in members.values() if local not in methods]
    own_self = info.self_variable or Local("self", "", info.scope)
    places = {local: index for index, local in enumerate([*fields, *methods, own_self])}
    private = [local for local in kept if local not in places]
    places |= {local: index - len(private) for index, local in enumerate(private)}
    for function in methods.values():
        function.captures = {local: index for local, index in places.items() if local in function.captures}
        function.slot_count = len(places)
    keys = {local: key for key, local in members.items()}
    steps = {
        name: (keys.get(local), places[local])
        for local, name in declared.items()
        if local in keys or (local in methods and not methods[local].hoisted_in)
    }
    return Layout(places, len(fields), methods, len(hoisted), steps)


def _declares(info: FunctionInfo, name: tree.Name, function: tree.Function) -> bool:
    """False for a `func` that only assigns, since an earlier one of its name holds in the whole block."""
    first = next((declaration for declaration in info.scope.hoisted if declaration.name.key == name.key), None)
    return first is None or first.function is function


def _with_all_they_capture(members: list[Local], functions: dict[Local, FunctionInfo]) -> dict[Local, None]:
    kept = dict.fromkeys(members)
    for local in members:
        for captured in functions[local].captures if local in functions else ():
            if captured not in kept:
                kept[captured] = None
                members.append(captured)
    return kept
