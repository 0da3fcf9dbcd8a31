"""What a macro does with its arguments, and the forms in which a shim can write them."""

from __future__ import annotations

from rune.ffi.header.model import Integer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from rune.ffi.header.model import CType
    from rune.ffi.header.table import Code

#: One of `Form`'s, with its detail.
ArgumentForm = tuple[str, int | bytes | None] | None


class Usage:
    """What a macro does with each of some number of arguments.

    `types` has the type that a function which is passed the argument gives it, or None; `address_types` has the same
    for its address, and `casts` the pointer type that it is cast to. `receivers` has the types of the integer
    parameters that are sure to get it unchanged. Each of `formats` is a call that has one: "printf" or "scanf"; the
    pieces of the format, as text or an argument's index; and for each value after it an argument's index, or None for
    any other expression.
    """

    MEASURED = "measured"  # It is the operand of `sizeof`.
    TARGET_MEASURED = "target measured"  # What it points to is the operand of `sizeof`.
    TARGET_WRITTEN = "target written"  # What it points to is assigned to.
    SOURCE = "source"  # It comes after an `=`, so what it holds may be stored.
    NONNULL = "nonnull"  # It is sure to be passed, unchanged, to a parameter that is marked so.
    ADDRESSED = "addressed"  # It is the operand of `&`.
    WRITTEN = "written"  # It is assigned to, or may be through its address.
    SELECTED = "selected"  # It stands before a `.`.
    PASTED = "pasted"  # It is joined to a string literal, or with `##` to a word.
    EXTRA = "extra"  # It is passed to the `...` of a function.
    TYPE = "type"  # It stands where only a type can.
    DANGLING = "dangling"  # It is given the address of something that ends with the macro's block.

    def __init__(
        self,
        decode: Callable[[Code], CType],
        types: list[Code | None],
        address_types: list[Code | None],
        casts: list[Code | None],
        receivers: list[list[Code]],
        traits: list[list[str]],
        formats: list[tuple[str, list[str | int], list[int | None]]],
    ) -> None:
        self.types: list[CType | None] = [code and decode(code) for code in types]
        self.address_types: list[CType | None] = [code and decode(code) for code in address_types]
        self.casts: list[CType | None] = [code and decode(code) for code in casts]
        self.receivers = [[type for type in map(decode, codes) if isinstance(type, Integer)] for codes in receivers]
        self.traits, self.formats = list(map(set, traits)), formats
        #: The indexes of the arguments whose address is taken only to be read, so that a copy will do.
        self.addressed = [at for at, each in enumerate(traits) if self.ADDRESSED in each and self.WRITTEN not in each]


class Form:
    """How a shim writes an argument that is more than a value. Any but a literal is reached through a pointer."""

    VALUE: ArgumentForm = None
    OBJECT: ArgumentForm = ("object", None)  # What the pointer leads to.
    ARRAY = "array"  # With a count: that many of what the pointer leads to.
    ARRAY_ADDRESS = "array address"  # With a count: the address of such an array.
    LITERAL = "literal"  # With an integer, or the bytes of a string.
