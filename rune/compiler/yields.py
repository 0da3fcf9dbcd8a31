"""Which functions can yield, and whether every way to them is in plain sight.

A function that yields, or that calls such a one by its name, is also compiled as a generator. That is what a thread
runs, and what one generator calls of another. Any other way to such a function makes its `yield` a stray, which only
a thread on a greenlet can suspend for.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable

from rune.compiler.variables import FunctionInfo, Global, Local, Resolution, identity_of
from rune.program import NO_STRAYS, STRAYS_AT_ONCE, STRAYS_ONCE_RUN
from rune.syntax import tree

# What the prelude has that never calls a script's code.
_LEAVES = frozenset(("print", "string", "integer", "number", "format", "type", "keys", "has", "assert", "math"))


def find_yields(resolution: Resolution) -> int:
    """Marks the functions and the calls. Gives when the file's strays come within reach, as in rune.program."""
    return _Yields(resolution).analyse()


def _spread(start: Iterable[FunctionInfo], onwards: Callable[[FunctionInfo], list[FunctionInfo]]) -> set[FunctionInfo]:
    waiting = list(start)
    found = set(waiting)
    while waiting:
        new = set(onwards(waiting.pop())) - found
        found |= new
        waiting += new
    return found


class _Yields:
    def __init__(self, resolution: Resolution) -> None:
        self.resolution = resolution
        self.functions = resolution.functions.values()
        self.named: dict[object, list[FunctionInfo]] = defaultdict(list)
        self.callers: dict[object, list[FunctionInfo]] = defaultdict(list)
        self.threaded = set(resolution.threaded)
        in_sight = set(self.threaded)
        for info in self.functions:
            if info.declared_as is not None:
                self.named[self.identity(info.declared_as)].append(info)
                in_sight.add(info.declared_as)
        for info in (resolution.file_function, *self.functions):
            for call in filter(self.is_by_name, info.calls):
                self.callers[self.identity(call.callee)] += [info] if info.node else []
                in_sight.add(call.callee)
        self.escaped = {
            identity_of(variable)
            for name, variable in resolution.variables.items()
            if name not in in_sight or getattr(variable, "is_member", False)
        }

    def identity(self, name: tree.Node | None) -> object:
        return identity_of(self.resolution.variables[name]) if type(name) is tree.Name else None

    def is_by_name(self, call: tree.Call) -> bool:
        """Whether it goes straight from a name to the function, as `f(&x)` and `f(x,)` do not."""
        is_adapted = call in self.resolution.calls_with_outs or (call.has_comma and len(call.arguments) == 1)
        return type(call.callee) is tree.Name and not is_adapted

    def callers_of(self, info: FunctionInfo) -> list[FunctionInfo]:
        return self.callers[self.identity(info.declared_as)]

    def analyse(self) -> int:
        yielding = _spread([info for info in self.functions if info.yields], self.callers_of)
        yielding_names = {self.identity(info.declared_as) for info in yielding} - {None}
        open_ended = _spread([info for info in self.functions if self.calls_the_unknown(info)], self.callers_of)
        for info in self.functions:
            info.yields, info.meets_no_strays = info in yielding, info not in open_ended
            calls = filter(self.is_by_name, info.calls)
            self.resolution.yielding_calls.update(
                call for call in calls if self.identity(call.callee) in yielding_names
            )
        self.share_parameters()
        if any(info.loads_files for info in self.functions) or not all(map(self.is_in_sight, yielding)):
            return STRAYS_AT_ONCE
        # Other files, and Python, can call a top-level function once its file has run.
        return STRAYS_ONCE_RUN if any(type(name) is not Local for name in yielding_names) else NO_STRAYS

    def is_in_sight(self, info: FunctionInfo) -> bool:
        if info.declared_as is None:
            return info.node in self.threaded
        return self.identity(info.declared_as) not in self.escaped

    def calls_the_unknown(self, info: FunctionInfo) -> bool:
        return info.loads_files or not all(map(self.is_known, info.calls))

    def is_known(self, call: tree.Call) -> bool:
        callee = call.callee
        if self.is_by_name(call) and self.identity(callee) in self.named:
            # Another file, or a later entry in the REPL, can replace a top-level function.
            return type(self.identity(callee)) is Local and self.identity(callee) not in self.escaped
        name = callee.holder if type(callee) is tree.Select else callee
        if type(name) is not tree.Name or name.text not in _LEAVES:
            return False
        variable = self.resolution.variables[name]
        return type(variable) is Global and variable.path is None and name.key not in self.resolution.top_level

    def share_parameters(self) -> None:
        """A later call of a thread assigns its function's parameters, which is easily done to cells."""
        for operand in self.threaded:
            literal = [self.resolution.functions[operand]] if type(operand) is tree.Function else []
            for info in literal or self.named.get(self.identity(operand), []):
                for parameter in info.parameters:
                    parameter.is_shared = True
                    parameter.sources.append(None)
