"""Reads the C text of a type. Scripts do this on every run, which rules out loading pycparser for it."""

from __future__ import annotations

from rune.errors import RuneError, suggestion
from rune.ffi.header.declarations import Constant, TypeName, Unusable
from rune.ffi.header.model import (
    BUILTINS,
    ON_X86,
    Array,
    Complex,
    Float,
    Integer,
    Pointer,
    Record,
    Signature,
    Vector,
    Void,
    decayed,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from rune.ffi.header.model import CType
    from rune.ffi.header.table import Table

    Wrapper = Callable[[CType], CType]

# The parser recurses for each level of a type, and this many words stay well inside Python's limit.
MOST_WORDS = 200
# C allows no object larger than a pointer difference can span.
LARGEST_OBJECT = 2**63 - 1

QUALIFIERS = {"const", "volatile", "restrict", "__restrict", "__restrict__", "_Atomic"}
TYPE_WORDS = {word for name in BUILTINS for word in name.split()} | {"_Complex"}
TAG_WORDS = ("struct", "union", "enum")
# `float __vector 4` is how the type of a macro's result is kept, where that is a vector with no name.
VECTOR_WORD = "__vector"
STANDARD_TYPEDEFS = {
    "bool": "_Bool",
    "wchar_t": "int" if ON_X86 else "unsigned int",
    "char16_t": "unsigned short",
    "char32_t": "unsigned int",
    "int8_t": "signed char",
    "uint8_t": "unsigned char",
    "int16_t": "short",
    "uint16_t": "unsigned short",
    "int32_t": "int",
    "uint32_t": "unsigned int",
    **dict.fromkeys(["int64_t", "intptr_t", "intmax_t", "ssize_t", "ptrdiff_t"], "long"),
    **dict.fromkeys(["uint64_t", "uintptr_t", "uintmax_t", "size_t"], "unsigned long"),
}
_FIRST_WORDS = {*TYPE_WORDS, *QUALIFIERS, *TAG_WORDS, *STANDARD_TYPEDEFS, "complex"}


def builtin_name(words: Iterable[str]) -> str | None:
    """The key in BUILTINS for specifiers in any order, such as `long unsigned int`; None if they make no type."""
    words = list(words)
    signs = [word for word in words if word in ("signed", "unsigned")]
    rest = sorted((word for word in words if word not in signs), key=lambda word: word not in ("long", "short"))
    name = " ".join(rest).removesuffix(" int") if rest[:1] in (["long"], ["short"]) else " ".join(rest) or "int"
    if signs:
        if len(signs) > 1 or f"unsigned {name}" not in BUILTINS:
            return None
        name = f"{signs[0]} {name}" if signs == ["unsigned"] or name == "char" else name
    return name if name in BUILTINS else None


def words_of(text: str) -> list[str]:
    for sign in ("*", "(", ")", "[", "]", ",", "..."):
        text = text.replace(sign, f" {sign} ")
    return text.split()


def is_type(text: str, table: Table) -> bool:
    """Most text is ruled out by its first word, which saves looking for the name that it may be a slip for."""
    first = [*words_of(text), ""][0]
    if first not in _FIRST_WORDS and not isinstance(table.declaration(first), TypeName) and first not in table.typedefs:
        return False
    try:
        parse_type(text, table)
    except RuneError:
        return False
    return True


def parse_type(text: str, table: Table) -> CType:
    reader = _Reader(text, table)
    type, name = reader.declaration()
    if name or reader.words:
        raise reader.error(f"'{name or reader.peek()}' is out of place")
    return type


class _Reader:
    def __init__(self, text: str, table: Table) -> None:
        self.text, self.table = text, table
        if "{" in text:
            raise self.error("text can only name a type; define a struct, union or enum in a header")
        self.words = words_of(text)[::-1]
        if len(self.words) > MOST_WORDS:
            raise RuneError(f"the text of a C type can have at most {MOST_WORDS} words and signs")

    def error(self, reason: str) -> RuneError:
        return RuneError(f"'{self.text}' is not a C type: {reason}")

    def peek(self, ahead: int = 0) -> str:
        return self.words[-1 - ahead] if ahead < len(self.words) else ""

    def take(self) -> str:
        if not self.words:
            raise self.error("it ends too soon")
        return self.words.pop()

    def accept(self, word: str) -> bool:
        return self.peek() == word and bool(self.take())

    def expect(self, word: str) -> None:
        if not self.accept(word):
            raise self.error(f"a '{word}' is missing")

    def declaration(self) -> tuple[CType, str | None]:
        type = self.specifiers()
        wrappers, name = self.declarator()
        for wrap in wrappers:
            type = wrap(type)
        return type, name

    def qualifiers(self) -> bool:
        """Skips qualifiers, and tells whether `const` was one."""
        const = False
        while self.peek() in QUALIFIERS:
            const |= self.take() == "const"
        return const

    def specifiers(self) -> CType:
        const, words = self.qualifiers(), []
        while self.peek() in TYPE_WORDS or self.peek() == "complex":
            words.append(self.take())
            const |= self.qualifiers()
        type = self.builtin(words) if words else self.named()
        if isinstance(type, (Integer, Float)) and self.accept(VECTOR_WORD):
            type = Vector(type, self.length(self.take()))
        return type.as_const() if self.qualifiers() or const else type

    def builtin(self, words: list[str]) -> CType:
        real = [word for word in words if word not in ("_Complex", "complex")]
        type = BUILTINS.get(builtin_name(real or ["double"]) or "")
        if type is not None and real == words:
            return type
        if not isinstance(type, (Integer, Float)):
            raise self.error(f"'{' '.join(words)}' do not go together")
        return Complex(type)

    def named(self) -> CType:
        name = self.take()
        if name in TAG_WORDS:
            name += " " + self.take()
        declaration = self.table.declaration(name)
        if isinstance(declaration, TypeName):
            return declaration.type
        if name in self.table.typedefs:
            return self.table.type(("typedef", name))
        if isinstance(declaration, Unusable):
            raise declaration.error()
        if name in STANDARD_TYPEDEFS:
            return BUILTINS[STANDARD_TYPEDEFS[name]].named(name)
        tags = [key for key in self.table.entries if " " in key]
        hint = suggestion(name, [*BUILTINS, *STANDARD_TYPEDEFS, *self.table.typedefs, *tags])
        raise RuneError(f"unknown C type '{name}'{hint}")

    def declarator(self) -> tuple[list[Wrapper], str | None]:
        """The steps that lead from the specifiers' type to the declared one, and the name if there is one."""
        pointers: list[Wrapper] = []
        while self.accept("*"):
            pointers.append((lambda target: Pointer(target).as_const()) if self.qualifiers() else Pointer)
        inner: list[Wrapper] = []
        name = None
        if self.peek() == "(" and self.peek(1) in ("*", "("):
            self.take()
            inner, name = self.declarator()
            self.expect(")")
        elif self.peek().isidentifier():
            name = self.take()
        suffixes = []
        while self.peek() in ("[", "("):
            suffixes.append(self.array() if self.take() == "[" else self.function())
        return pointers + suffixes[::-1] + inner, name

    def array(self) -> Wrapper:
        length = None if self.peek() == "]" else self.length(self.take())
        self.expect("]")

        def wrap(item: CType) -> CType:
            if item.size is None:
                raise self.error(f"the size of '{item}' is not known")
            if item.size * (length or 0) > LARGEST_OBJECT:
                raise self.error("it is too large")
            return Array(item, length)

        return wrap

    def length(self, word: str) -> int:
        constant = self.table.declaration(word)
        digits = word.rstrip("uUlL")
        try:
            length = constant.value if isinstance(constant, Constant) else int(digits, 8 if _is_octal(digits) else 0)
        except ValueError:
            length = -1
        if not isinstance(length, int) or length < 0 or self.peek() not in ("]", ""):
            raise self.error("an array's length must be one number or the name of a constant, and not negative")
        return length

    def function(self) -> Wrapper:
        declared: list[tuple[CType, str | None]] = []
        variadic = False
        while not variadic and self.peek() != ")":
            if declared:
                self.expect(",")
            variadic = self.accept("...")
            if not variadic:
                declared.append(self.declaration())
        self.expect(")")
        if len(declared) == 1 and isinstance(declared[0][0], Void):
            declared = []

        def wrap(result: CType) -> CType:
            parameters = [decayed(type) for type, _ in declared]
            if isinstance(result, (Array, Signature)):
                raise self.error(f"a function cannot return '{result}'")
            for type in parameters + [result] * isinstance(result, Record):
                if type.size is None:
                    raise self.error(f"the size of '{type}' is not known")
            return Signature(result, parameters, variadic, [name for _, name in declared])

        return wrap


def _is_octal(digits: str) -> bool:
    return digits.startswith("0") and digits.isdigit()
