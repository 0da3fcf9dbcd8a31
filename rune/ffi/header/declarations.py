"""What a name in a header stands for: the results of `Unit.lookup`.

A macro that only renames something gives that thing's kind of declaration, under the macro's name.
"""

from __future__ import annotations

from rune.errors import RuneError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from rune.ffi.header.model import CType, Signature

EMPTY_MACRO = "it is a macro that expands to nothing"


class Declaration:
    """`name` is the key that was looked up; `file` and `line` are where the header declares it."""

    name: str
    file: str
    line: int


class Function(Declaration):
    """A function. `Unit.address` gives a true function pointer for it, also when it is `inline`."""

    type: Signature
    #: Its name in C, which differs from `name` where a macro renames it.
    c_name: str
    #: Its name in the library, after any asm label.
    symbol: str
    #: Whether the header holds its body, so that its address may have to be compiled.
    inline: bool
    static: bool
    #: The indexes, from 0, of the pointer parameters that must not be null.
    nonnull: tuple[int, ...]
    #: ("printf" or "scanf", the index from 0 of the format), where a format describes the `...` arguments.
    #: The standard functions have it even if unmarked; the format of `wprintf` and its kin is a wide string.
    format: tuple[str, int] | None
    #: Where `...` must hold a null pointer, counted back from the last argument, which is 0. None if nowhere.
    sentinel: int | None
    #: The attributes of a `Macro` of the same name, if there is one.
    macro: dict[str, Any] | None


class Variable(Declaration):
    """A global variable, at `Unit.address`. It must not be written if `type.const`.

    The address of one that is `thread_local` holds only for the thread that asked, so ask at each use.
    """

    type: CType
    c_name: str
    symbol: str
    static: bool
    thread_local: bool


class Constant(Declaration):
    """An enum constant, or a macro or `static const` scalar whose value is known without running anything.

    `value` is a float for a `Float` type, and an int for an `Integer` (0 or 1 for `_Bool`) or a `Pointer` (the
    address, never negative). A string literal is a str, whatever its type: it has no terminator, and holds bytes that
    are not UTF-8 as surrogate escapes.
    """

    type: CType
    value: int | float | str


class Expression(Declaration):
    """An object-like macro that only compiled code can evaluate: call `Unit.reader`'s shim at each read."""

    #: What the macro expands to.
    text: str
    #: Whether it is the C library's `errno`, which needs no shim: read the value that the last call left.
    is_errno: bool


class Macro(Declaration):
    """A function-like macro; `Unit.macro` compiles it for the types of a call's arguments."""

    #: The names of the parameters before any `...`.
    parameters: tuple[str, ...]
    variadic: bool
    #: Its replacement text.
    text: str

    @property
    def is_initialiser(self) -> bool:
        """Whether it gives values in braces, rather than a block of statements."""
        return (
            self.text.startswith("{")
            and self.text.endswith("}")
            and ";" not in self.text
            and self.text[1:-1].strip() != ""
        )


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
        decode: Callable[[Any], CType],
        types: list[Any],
        address_types: list[Any],
        casts: list[Any],
        receivers: list[list[Any]],
        traits: list[list[str]],
        formats: list[tuple[str, list[str | int], list[int | None]]],
    ) -> None:
        self.types: list[CType | None] = [code and decode(code) for code in types]
        self.address_types: list[CType | None] = [code and decode(code) for code in address_types]
        self.casts: list[CType | None] = [code and decode(code) for code in casts]
        self.receivers = [list(map(decode, codes)) for codes in receivers]
        self.traits, self.formats = list(map(set, traits)), formats
        #: The indexes of the arguments whose address is taken only to be read, so that a copy will do.
        self.addressed = [at for at, each in enumerate(traits) if self.ADDRESSED in each and self.WRITTEN not in each]


class Form:
    """How a shim writes an argument that is more than a value. Any but a literal is reached through a pointer."""

    VALUE = None
    OBJECT = ("object", None)  # What the pointer leads to.
    ARRAY = "array"  # With a count: that many of what the pointer leads to.
    ARRAY_ADDRESS = "array address"  # With a count: the address of such an array.
    LITERAL = "literal"  # With an integer, or the bytes of a string.


class Initialiser(Declaration):
    """A macro that expands to `{ ... }`; `Unit.initialiser` compiles it for a type."""

    text: str


class TypeName(Declaration):
    """A typedef, a macro that expands to a type, or a tag: "struct stat", and "stat" where that name is free."""

    type: CType
    is_tag: bool


RETURNING_TWICE = ("setjmp", "_setjmp", "sigsetjmp", "__sigsetjmp", "vfork")
RETURNS_TWICE = "it returns twice, and the second time the call from Rune would be gone; make that call in a C function"


class Unusable(Declaration):
    """A name that is declared but cannot be used. Raise `error()` when it is."""

    reason: str

    @property
    def is_empty_macro(self) -> bool:
        return self.reason == EMPTY_MACRO

    def error(self) -> RuneError:
        return RuneError(f"'{self.name}' cannot be used: {self.reason} ({self.file}:{self.line})")


class Shim:
    """Compiled code at `address`, which libffi can call as `signature`. It stays loaded for good.

    `type` is the call as C sees it, and `signature` is `type` with these changes:

    - each parameter whose index is in `indirect` is a pointer to the value. Those are all that are no passable
      integer, float or pointer; so every struct is;
    - if `indirect_result`, the shim returns void and has one more parameter, the last: a pointer to memory of the
      result's size and alignment, which it fills.
    """

    def __init__(
        self, address: int, type: Signature, signature: Signature, indirect: tuple[int, ...], indirect_result: bool
    ) -> None:
        self.address, self.type, self.signature = address, type, signature
        self.indirect, self.indirect_result = indirect, indirect_result
