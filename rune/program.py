"""What the compiler hands to the runtime. It is plain tuples, so that `marshal` can put it in the cache."""

from types import CodeType

CompiledFunction = tuple[
    CodeType,
    str | None,  # Its name: empty if it has none, and None for the file itself.
    tuple[str, ...],  # Its parameters.
    tuple[str, ...],  # The variables that it captures.
    bool,  # Whether it takes the object that `new` is building.
    list[str],  # The subjects of its operations: see rune.runtime.frames.
    list[str],  # The local variables that it can see.
]

# The functions, inner ones first and the file last; and the top-level names, each with whether it is a constant.
Program = tuple[list[CompiledFunction], list[tuple[str, bool]]]
