"""Compiles the shims that `Linker` does not find in the cache. Each is linked to the `libraries` at those paths."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import NotRequired, TypedDict

from rune.errors import RuneError
from rune.ffi.header.declarations import Declaration, Expression, Function, Initialiser, Macro, Variable
from rune.ffi.header.model import CType, Integer, Pointer, Signature, decayed
from rune.ffi.header.scan import split_words
from rune.ffi.header.unit import Unit
from rune.ffi.libraries.elf import needs_of, read_elf
from rune.ffi.shims import c_text, probe, statics
from rune.ffi.shims.signatures import ENTRY, LINKER
from rune.ffi.shims.usage import ArgumentForm
from rune.ffi.toolchain import build
from rune.ffi.toolchain.compiler import FROM_INPUT


class Built(TypedDict):
    path: str
    #: The symbols that it needs, and the statics that it links to.
    needs: list[str]
    links: list[str]
    #: For a macro, the type of its value, as C text.
    result: NotRequired[str]


# The headers must read as they did without optimisation, and what a shim does not use must not need symbols.
FLAGS = (
    *("-U__OPTIMIZE__", "-D__NO_INLINE__", "-fno-strict-aliasing", "-fwrapv", "-fvisibility=hidden"),
    *("-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections", "-s"),
)
# What gcc and clang say of a struct that was given as itself where its address was meant, or the other way round.
_WRONG_WAY = re.compile(
    "invalid type argument|is (not )?a pointer|requires pointer|subscripted value|incompatible (pointer )?type"
    "|cannot convert to a pointer|where arithmetic or pointer|not a structure"
)


def compiled(unit: Unit, text: str, link_flags: Sequence[str]) -> bytes:
    """A library of the text, which follows the headers."""
    libraries = ["-x", "none", "-Wl,--as-needed", *link_flags, "-lm"]
    arguments = [*FLAGS, *unit.origin.diagnostic_flags, *unit.origin.flags, *FROM_INPUT, *libraries]
    source = unit.origin.source + c_text.PRELUDE + text
    library = build.compiled([f"-D{c_text.FLATTEN}=", *arguments], source)[0]
    # A plain `inline` function has no code unless it is inlined. To inline all calls from the start can take minutes.
    if any(getattr(unit.lookup(symbol), "inline", False) for symbol in needs_of(library)):
        library = build.compiled([f"-D{c_text.FLATTEN}=__attribute__((__flatten__))", *arguments], source)[0]
    return library


def _built(unit: Unit, libraries: Sequence[str], text: str, subject: str, user: Declaration | None = None) -> Built:
    links = _statics_used(unit, user) if user else []
    try:
        path = build.kept(compiled(unit, (c_text.links(LINKER, links) if links else "") + text, libraries))
    except build.BuildError as error:
        raise RuneError(f"cannot compile {subject}: {error}") from None
    elf = read_elf(path)
    needs = [symbol for symbol in (elf.needs if elf else []) if not symbol.startswith(c_text.SHARED)]
    return {"path": path, "needs": needs, "links": links}


def _statics_used(unit: Unit, macro: Declaration) -> list[str]:
    """The statics with shared state that a macro mentions, itself or through other macros."""
    stateful = {name for group in unit.origin.stateful for name in group}
    words = [macro.name] if stateful else []
    for word in words:
        declaration = unit.lookup(word)
        inner = split_words(getattr(declaration, "text", getattr(declaration, "c_name", "")))
        words += [other for other in dict.fromkeys(inner) if other not in words]
    return sorted(stateful.intersection(words))


def addresses(
    unit: Unit, libraries: Sequence[str], declarations: Sequence[Function | Variable], earlier: Mapping[str, str]
) -> Built:
    """`earlier` has the library of each definition that these share state with, and that an earlier include made."""
    texts = unit.origin.definitions
    text, copies = statics.shared(texts, [each.c_name for each in declarations if each.c_name in texts], list(earlier))
    text += c_text.addresses(ENTRY, declarations, copies)
    return _built(unit, [*sorted(set(earlier.values())), *libraries], text, f"'{declarations[0].name}'")


def caller(unit: Unit, libraries: Sequence[str], call: Signature, callee: Signature) -> Built:
    return _built(unit, libraries, c_text.caller(ENTRY, call, callee), f"a call of '{callee}'")


def trampolines(unit: Unit, libraries: Sequence[str], type: Signature, serial: int) -> Built:
    return _built(unit, libraries, c_text.trampolines(ENTRY, type, serial), f"a callback of the type '{type}'")


def initialiser(unit: Unit, libraries: Sequence[str], macro: Initialiser, type: CType) -> Built:
    return _built(unit, libraries, c_text.initialiser(ENTRY, macro.name, type), f"'{macro.name}' as a '{type}'", macro)


def reader(unit: Unit, libraries: Sequence[str], expression: Expression) -> Built:
    return _first_that_compiles(unit, libraries, expression, [probe.Question(expression.name)], f"'{expression.name}'")


def macro(
    unit: Unit,
    libraries: Sequence[str],
    macro: Macro,
    parameters: Sequence[CType],
    forms: Sequence[ArgumentForm],
    addressed: list[int],
    filled: CType | None,
) -> Built:
    subject = f"{macro.name}({', '.join(map(str, parameters))})"
    ways = probe.ways_to_call(macro, parameters, forms, addressed)
    if filled is not None:
        ways = [way._replace(text=f"({c_text.spelled(filled)}){way.text}") for way in ways]
    built = _first_that_compiles(unit, libraries, macro, ways, subject)
    result = decayed(unit.parse_type(built["result"]))
    if isinstance(result, Pointer) and isinstance(result.target, Integer) and result.target.is_char:
        with open(built["path"], "rb") as file:
            if c_text.ARGUMENT.encode() in file.read():
                raise _refusal(macro, subject, "it quotes the text of an argument, and Rune passes only values")
    return built


def _first_that_compiles(
    unit: Unit, libraries: Sequence[str], macro: Declaration, questions: list[probe.Question], subject: str
) -> Built:
    answers = probe.ask(unit, questions)
    for question, answer in zip(questions, answers, strict=True):
        if answer.type is not None:
            call = Signature(decayed(unit.parse_type(answer.type)), question.parameters)
            return {
                **_built(unit, libraries, c_text.macro_shim(ENTRY, call, question.text), subject, macro),
                "result": answer.type,
            }
    complaints = [answer.complaint for answer in answers]
    raise _refusal(macro, subject, min(complaints, key=lambda complaint: bool(_WRONG_WAY.search(complaint))))


def _refusal(macro: Declaration, subject: str, reason: str) -> RuneError:
    names = dict(enumerate(macro.parameters if isinstance(macro, Macro) else ()))
    reason = re.sub(rf"{c_text.ARGUMENT}(\d+)", lambda match: names.get(int(match[1]), "..."), reason)
    return RuneError(f"cannot compile the macro {subject}: {reason} ({macro.file}:{macro.line})")
