"""What the compiler hands to the runtime."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from types import CodeType
    from typing import Any

    Marshallable = tuple[list[dict[str, Any]], list[tuple[str, bool]]]


class CompiledFunction:
    def __init__(
        self,
        code: CodeType,
        name: str | None,
        parameters: tuple[str, ...],
        captured: tuple[str, ...],
        is_constructor: bool,
        subjects: list[str],
        variable_names: list[str],
        defaults: int,
        outline: bytes,
    ) -> None:
        self.code = code
        #: Empty if it has none, and None for the file itself.
        self.name = name
        self.parameters, self.captured = parameters, captured
        #: Whether it takes the object that `new` is building.
        self.is_constructor = is_constructor
        #: The subjects of its operations: see rune.runtime.frames.
        self.subjects = subjects
        #: The local variables that it can see.
        self.variable_names = variable_names
        #: How many of its last parameters have a default.
        self.defaults = defaults
        #: Its core tree, for fast functions: see rune.compiler.outline.
        self.outline = outline


class Program:
    def __init__(self, functions: list[CompiledFunction], declared: list[tuple[str, bool]]) -> None:
        #: Inner ones first, and the file last.
        self.functions = functions
        #: The top-level names, each with whether it is a constant.
        self.declared = declared

    def for_cache(self) -> Marshallable:
        return list(map(vars, self.functions)), self.declared

    @staticmethod
    def from_cache(cached: Marshallable) -> Program:
        return Program([CompiledFunction(**function) for function in cached[0]], cached[1])
