"""What the compiler hands to the runtime."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType
    from typing import Any

    Marshallable = tuple[list[dict[str, Any]], list[tuple[str, bool]], int]
    # The arguments of rune._native.Blueprint, with an index for each routine.
    BlueprintData = tuple[tuple[str, ...], int, list[int], int, list[tuple[str | None, int]]]

# The manners of a call. Every function has code for the first, and for another where that makes a difference.
PLAIN = 0
DISCARDING = 1  # Nothing uses its result.
CONSTRUCTING = 2  # By `new`. It gives the object.
GENERATING = 3  # By a thread, or by a generator that one runs. It gives a generator.

# When a `yield` of a file may come to run outside a generator; see rune.compiler.yields.
NO_STRAYS, STRAYS_ONCE_RUN, STRAYS_AT_ONCE = range(3)


class CompiledFunction:
    def __init__(
        self,
        codes: dict[int, CodeType],
        name: str | None,
        parameters: tuple[str, ...],
        defaults: int,
        captured: tuple[str | None, ...],
        blueprint: BlueprintData | None,
        meets_no_strays: bool,
        subjects: list[str],
        variable_names: list[str],
        outline: bytes,
    ) -> None:
        #: By manner.
        self.codes = codes
        #: Empty if it has none, and None for the file itself.
        self.name = name
        self.parameters = parameters
        #: How many of its last parameters have a default.
        self.defaults = defaults
        #: A method has a place for each variable of its object, and None in those that it does not capture.
        self.captured = captured
        self.blueprint = blueprint
        #: Whether all that it calls is known, so that its thread never needs a greenlet.
        self.meets_no_strays = meets_no_strays
        #: The subjects of its operations: see rune.runtime.frames.
        self.subjects = subjects
        #: The local variables that it can see.
        self.variable_names = variable_names
        #: Its core tree, for fast functions: see rune.compiler.outline.
        self.outline = outline


class Program:
    def __init__(self, functions: list[CompiledFunction], declared: list[tuple[str, bool]], strays: int) -> None:
        #: Inner ones first, and the file last.
        self.functions = functions
        #: The top-level names, each with whether it is a constant.
        self.declared = declared
        self.strays = strays

    def for_cache(self) -> Marshallable:
        return list(map(vars, self.functions)), self.declared, self.strays

    @staticmethod
    def from_cache(cached: Marshallable) -> Program:
        return Program([CompiledFunction(**function) for function in cached[0]], *cached[1:])
