"""Asks the compiler what macros mean: whether an expansion compiles, the type that it has, and what it calls."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from rune.errors import RuneError
from rune.ffi.header.declarations import Macro
from rune.ffi.header.model import VOID, CType, Record, Signature, decayed
from rune.ffi.header.scan import split_words
from rune.ffi.shims import c_text
from rune.ffi.shims.c_text import ARGUMENT
from rune.ffi.shims.signatures import describe
from rune.ffi.shims.usage import ArgumentForm
from rune.ffi.toolchain.compiler import FROM_INPUT, Compiler

if TYPE_CHECKING:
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


def ways_to_call(
    macro: Macro, parameters: Sequence[CType], forms: Sequence[ArgumentForm], addressed: Sequence[int]
) -> list[Question]:
    """The ways to write the macro's arguments, the preferred one first. Those in `addressed` must be objects."""
    written = c_text.arguments(Signature(VOID, parameters))
    structs = [at for at, type in enumerate(parameters) if isinstance(type, Record)]
    for at, (type, form) in enumerate(zip(parameters, forms, strict=True)):
        if form is not None:
            written[at] = c_text.in_form(written[at], *form)
        elif at not in structs and at not in addressed:  # A cast keeps a macro from assigning to a copy unseen.
            written[at] = f"(({c_text.spelled(type)}){written[at]})"
    ways = []
    for choice in itertools.product((False, True), repeat=min(len(structs), MOST_STRUCTS_TRIED_APART)):
        by_address = set(itertools.compress(structs, itertools.chain(choice, itertools.repeat(any(choice)))))
        texts = [f"{ARGUMENT}{at}" if at in by_address else text for at, text in enumerate(written)]
        ways.append(Question(f"{macro.name}({', '.join(texts)})", parameters))
    return ways


def ask(unit: Unit, questions: Sequence[Question]) -> list[Answer]:
    """C cannot print a type, but a compiler names the one that it refuses to assign to a struct."""
    source = f"{unit.origin.source}{c_text.PRELUDE}struct {_PROBE} {{ char rune_unused; }} {_PROBE};\n"
    for index, (text, parameters) in enumerate(questions):
        signature = describe(0, Signature(VOID, parameters)).signature
        source += f'#line 1 "statement {index}"\n{c_text.head(f"rune_a{index}", signature, "const ")} {{ {text}; }}\n'
        source += f'#line 1 "value {index}"\n{c_text.head(f"rune_b{index}", signature, "const ")} '
        source += f"{{ {_PROBE} = ({text}); }}\n"
    flags = ["-fsyntax-only", "-Wwrite-strings", *unit.origin.diagnostic_flags, *unit.origin.flags]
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


def expansions(unit: Unit, macros: Sequence[tuple[Macro, int]]) -> list[list[str]]:
    """The words that each macro expands to for a count of arguments, which are written as a shim's."""
    lines = []
    for macro, count in macros:
        call = f"{macro.name}({', '.join(f'{ARGUMENT}{at}' for at in range(count))})"
        # A macro that leaves a bracket open would swallow those after it.
        lines.append(f"{_MARKER} {call if macro.text.count('(') <= macro.text.count(')') else ''}\n")
    arguments = ["-E", "-P", "-w", *unit.origin.flags, *FROM_INPUT]
    pieces = Compiler().run(arguments, unit.origin.source + "".join(lines)).output.split(_MARKER)[1:]
    pieces += [""] * (len(macros) - len(pieces))
    return [split_words(re.sub(r"(?m)^#.*", "", piece)) for piece in pieces]
