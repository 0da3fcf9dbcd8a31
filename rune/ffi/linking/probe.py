"""Asks the compiler what macros mean: whether an expansion compiles, the type that it has, and what it calls."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from rune.errors import RuneError
from rune.ffi.header.compiler import FROM_INPUT, Compiler
from rune.ffi.header.declarations import Function, Macro
from rune.ffi.header.model import VOID, CType, Pointer, Record, Signature, decayed
from rune.ffi.header.scan import group_end, split_at_commas, split_words
from rune.ffi.linking import c_text
from rune.ffi.linking.c_text import ARGUMENT
from rune.ffi.linking.shims import describe

if TYPE_CHECKING:
    from rune.ffi.header.table import Code
    from rune.ffi.header.unit import Unit

# Each struct argument doubles the ways to try; past this many, all go the same way.
MOST_STRUCTS_TRIED_APART = 4

_PROBE = "rune_probe"
_MARKER = '"@rune"'


class Question(NamedTuple):
    """An expression or statement, over the parameters of a shim that takes these types."""

    text: str
    parameters: Sequence[CType] = ()


class Answer(NamedTuple):
    """The C text of the question's type, or the compiler's complaint."""

    type: str | None
    complaint: str = ""


def ways_to_call(macro: Macro, parameters: Sequence[CType]) -> list[Question]:
    """The ways to write the macro's arguments, the preferred one first."""
    values = c_text.arguments(Signature(VOID, parameters))
    structs = [at for at, type in enumerate(parameters) if isinstance(type, Record)]
    choices = list(itertools.product((False, True), repeat=min(len(structs), MOST_STRUCTS_TRIED_APART)))
    ways = []
    # A cast keeps a macro from assigning to a copy unseen; some need an object all the same, to take its address.
    for is_cast, choice in itertools.product((True, False), choices):
        written = [
            f"(({c_text.spelled(type)}){value})" if is_cast and at not in structs else value
            for at, (type, value) in enumerate(zip(parameters, values, strict=True))
        ]
        for at, is_address in zip(structs, itertools.chain(choice, itertools.repeat(any(choice))), strict=False):
            written[at] = f"{ARGUMENT}{at}" if is_address else written[at]
        ways.append(f"{macro.name}({', '.join(written)})")
    return [Question(text, parameters) for text in dict.fromkeys(ways)]


def ask(unit: Unit, questions: Sequence[Question]) -> list[Answer]:
    """C cannot print a type, but a compiler names the one that it refuses to assign to a struct."""
    source = f"{unit.origin['source']}{c_text.STRICTNESS}struct {_PROBE} {{ char rune_unused; }} {_PROBE};\n"
    for index, (text, parameters) in enumerate(questions):
        signature = describe(0, Signature(VOID, parameters)).signature
        source += f'#line 1 "statement {index}"\n{c_text.head(f"rune_a{index}", signature, "const ")} {{ {text}; }}\n'
        source += f'#line 1 "value {index}"\n{c_text.head(f"rune_b{index}", signature, "const ")} '
        source += f"{{ {_PROBE} = ({text}); }}\n"
    flags = ["-fsyntax-only", "-Wwrite-strings", *unit.origin["diagnostic_flags"], *unit.origin["flags"]]
    complaints: dict[str, list[str]] = {}
    for complaint in Compiler().run([*flags, *FROM_INPUT], source).complaints:
        if not complaint.file.startswith(("statement ", "value ")):
            return [Answer(None, f"the compiler rejects the header: {complaint}")] * len(questions)
        complaints.setdefault(complaint.file, []).append(complaint.message)
    return [
        _answer(unit, complaints.get(f"statement {index}", []), complaints.get(f"value {index}", []))
        for index in range(len(questions))
    ]


def _answer(unit: Unit, as_statement: list[str], as_value: list[str]) -> Answer:
    if as_statement:
        return Answer(None, as_statement[0])
    if not as_value:
        return Answer(None, "the compiler does not tell its type")
    if _PROBE not in as_value[0]:
        return Answer("void")
    spellings = [text for text in re.findall(r"'([^']*)'", as_value[0]) if _PROBE not in text]
    for text in spellings:
        # gcc adds a bit-field's width to its type. An enum with no name has values that a long can hold.
        text = "long" if re.fullmatch(r"enum [<(][^*]*", text) else re.sub(r":\d+$", "", text)
        try:
            decayed(unit.parse_type(text))
        except RuneError:
            continue
        return Answer(text)
    if spellings and spellings[-1].endswith("*"):
        return Answer("void *")
    return Answer(None, f"Rune cannot use its type, '{spellings[-1] if spellings else as_value[0]}'")


def expansions(unit: Unit, macros: Sequence[Macro]) -> list[list[str]]:
    """The words that each macro expands to, where its parameters are written as a shim's."""
    lines = []
    for macro in macros:
        call = f"{macro.name}({', '.join(f'{ARGUMENT}{at}' for at in range(len(macro.parameters)))})"
        # A macro that leaves a bracket open would swallow those after it.
        lines.append(f"{_MARKER} {call if macro.text.count('(') <= macro.text.count(')') else ''}\n")
    arguments = ["-E", "-P", "-w", *unit.origin["flags"], *FROM_INPUT]
    pieces = Compiler().run(arguments, unit.origin["source"] + "".join(lines)).output.split(_MARKER)[1:]
    pieces += [""] * (len(macros) - len(pieces))
    return [split_words(re.sub(r"(?m)^#.*", "", piece)) for piece in pieces]


def forwarded(unit: Unit, macro: Macro, words: list[str]) -> list[Code | None]:
    """For each parameter, the code of the type that the first function to take it whole gives it."""
    found: dict[str, Code] = {}
    for index, word in enumerate(words[:-1]):
        function = unit.lookup(word)
        opening = index + 1 + (words[index + 1] == ")" and words[index - 1] == "(")
        if (
            isinstance(function, Function)
            and words[opening : opening + 1] == ["("]
            and words[index - 1] not in (".", "->")
        ):
            passed = split_at_commas(words[opening + 1 : group_end(words, opening) - 1])
            for argument, type in zip(passed, function.type.parameters, strict=False):
                name, is_cast = _bare(unit, argument)
                # A macro casts a pointer so as to take any kind.
                is_any = is_cast and isinstance(type, Pointer) and not isinstance(type.target, Signature)
                any_pointer = (
                    "pointer",
                    ("const", "void") if isinstance(type, Pointer) and type.target.const else "void",
                )
                found.setdefault(name, any_pointer if is_any else type.code)
    return [found.get(f"{ARGUMENT}{at}") for at in range(len(macro.parameters))]


def _bare(unit: Unit, words: list[str]) -> tuple[str, bool]:
    """An argument without its brackets and casts, and whether it had a cast."""
    is_cast = False
    while words[:1] == ["("]:
        end = group_end(words, 0)
        if end == len(words):
            words = words[1:-1]
            continue
        try:
            unit.parse_type(" ".join(words[1 : end - 1]))
        except RuneError:
            break
        words, is_cast = words[end:], True
    return " ".join(words), is_cast
