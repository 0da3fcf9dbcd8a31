"""Asks the compiler what macros mean: whether an expansion compiles, the type that it has, and what it calls."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from rune.errors import RuneError
from rune.ffi.header.declarations import Macro
from rune.ffi.header.excerpts import headers_for, macros_for
from rune.ffi.header.model import VOID, Signature, decayed
from rune.ffi.header.scan import split_words
from rune.ffi.header.type_text import VECTOR_WORD
from rune.ffi.shims import c_text
from rune.ffi.shims.c_text import ARGUMENT
from rune.ffi.shims.macro_text import Question
from rune.ffi.shims.signatures import describe
from rune.ffi.toolchain.compiler import FROM_INPUT, Compiler, Outcome

if TYPE_CHECKING:
    from rune.ffi.header.unit import Unit

_PROBE = "rune_probe"
_MARKER = '"@rune"'
# What an excerpt of the headers could be to blame for.
_LACKING = re.compile(r"^(?!.*rune_).*(undeclared|implicit declaration|unknown type|incomplete|undefined)")
# As gcc and clang write a vector type that has no name.
_VECTOR = re.compile(r"(?:__vector\(|__attribute__\(\(__vector_size__\()(\d+)(?: \* sizeof\([\w ]+\)\)\))?\) ([\w ]+)")


class Answer(NamedTuple):
    """The C text of the question's type, or the compiler's complaint."""

    type: str | None
    complaint: str = ""


def diagnose(unit: Unit, functions: Mapping[str, Question], declarations: str = "") -> Outcome:
    """What the compiler says of these statements. Each is reported as a file of its name."""
    text = f"{c_text.PRELUDE}#define {c_text.RESCUE}(...)\n{declarations}\n"
    for index, (name, (statement, parameters)) in enumerate(functions.items()):
        head = c_text.head(f"rune_question_{index}", describe(0, Signature(VOID, parameters)).signature, "const ")
        text += f'#line 1 "{name}"\n{head} {{ {statement}; }}\n'
    flags = ["-fsyntax-only", "-Wwrite-strings", *unit.origin.diagnostic_flags, *unit.origin.flags]
    for headers in headers_for(unit, text):
        outcome = Compiler().run([*flags, *FROM_INPUT], headers + text)
        if not outcome.ok and not any(each.file for each in outcome.complaints):  # That says nothing of the macro.
            raise RuneError(f"the C compiler failed: {outcome.reason}")
        if all(each.file in functions and not _LACKING.search(each.message) for each in outcome.complaints):
            break
    return outcome


def complaints_of(unit: Unit, questions: Sequence[Question], declarations: str = "") -> list[list[str]]:
    named = {f"question {index}": question for index, question in enumerate(questions)}
    found: dict[str, list[str]] = {name: [] for name in named}
    for complaint in diagnose(unit, named, declarations).complaints:
        if complaint.file not in found:
            return [[f"the compiler rejects the header: {complaint}"]] * len(questions)
        found[complaint.file].append(complaint.message)
    return list(found.values())


def ask(unit: Unit, questions: Sequence[Question]) -> list[Answer]:
    """C cannot print a type, but a compiler names the one that it refuses to assign to a struct."""
    both = [each for asked in questions for each in (asked, asked._replace(text=f"{_PROBE} = ({asked.text})"))]
    complaints = complaints_of(unit, both, f"struct {_PROBE} {{ char rune_unused; }} {_PROBE};")
    return [_answer(unit, *pair) for pair in zip(complaints[::2], complaints[1::2], strict=True)]


def _answer(unit: Unit, as_statement: list[str], as_value: list[str]) -> Answer:
    if as_statement:
        return Answer(None, as_statement[0])
    if not as_value:
        return Answer(None, "the compiler does not tell its type")
    if _PROBE not in as_value[0]:
        return Answer("void")
    type = type_named_in(unit, as_value[0], _PROBE)
    return Answer(type, "" if type else f"Rune cannot use its type: {as_value[0]}")


def type_named_in(unit: Unit, complaint: str, other: str) -> str | None:
    """The text of the type that a complaint sets against the struct `other`."""
    spellings = [text for text in re.findall(r"'([^']*)'", complaint) if other not in text]
    for text in spellings:
        # gcc adds a bit-field's width to its type. An enum with no name has values that a long can hold.
        text = "long" if re.fullmatch(r"enum [<(][^*]*", text) else re.sub(r":\d+$", "", text)
        if vector := _VECTOR.fullmatch(text):
            text = f"{vector[2]} {VECTOR_WORD} {vector[1]}"
        try:
            decayed(unit.parse_type(text))
        except RuneError:
            continue
        return text
    return "void *" if spellings and spellings[-1].endswith("*") else None


def expansions(unit: Unit, macros: Sequence[tuple[Macro, int]]) -> list[list[str]]:
    """The words that each macro expands to for a count of arguments."""
    return expanded(unit, [call_of(macro, [None] * count) for macro, count in macros])


def call_of(macro: Macro, words: Sequence[str | None]) -> str:
    """With a stand-in for each argument that is no word."""
    call = f"{macro.name}({', '.join(word or f'{ARGUMENT}{at}_' for at, word in enumerate(words))})"
    # A macro that leaves a bracket open would swallow those after it.
    return call if macro.text.count("(") <= macro.text.count(")") else ""


def expanded(unit: Unit, texts: Sequence[str]) -> list[list[str]]:
    arguments = ["-E", "-P", "-w", *unit.origin.flags, *FROM_INPUT]
    lines = "".join(f"{_MARKER} {text}\n" for text in texts)
    pieces = Compiler().run(arguments, macros_for(unit, lines) + lines).output.split(_MARKER)[1:]
    pieces += [""] * (len(texts) - len(pieces))
    return [split_words(re.sub(r"(?m)^#.*", "", piece)) for piece in pieces]
