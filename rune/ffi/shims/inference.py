"""Finds the type that a macro wants for a new variable or a Rune function.

Each is first given a struct type of its own, which nothing converts to or from. The compiler's complaints then name
what the macro assigns to the variable, what it stores the function in, or what it calls the function with.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from rune.ffi.header.declarations import Macro
from rune.ffi.header.model import BUILTINS, CType, Float, Integer, Pointer, Record, Signature, Void, decayed
from rune.ffi.shims import probe
from rune.ffi.shims.macro_checks import in_own_words, likeliest, name_of
from rune.ffi.shims.macro_text import ways_to_call
from rune.ffi.shims.usage import HELPER_ADVICE, ArgumentForm, Form, Refusal, Usage

if TYPE_CHECKING:
    from rune.ffi.header.unit import Unit

_UNKNOWN = "rune_unknown_"
_STORED = re.compile("assigning|initializing|passing|note: expected")


def _placeholder(*indexes: int) -> Record:
    tag = f"{_UNKNOWN}{'_'.join(map(str, indexes))}_end"
    return Record(False, tag, None, lambda _: []).but(reference=f"struct {tag}")


class Inference:
    """`unknown` tells, for the index of each argument whose type is sought, whether it is a function."""

    def __init__(
        self,
        unit: Unit,
        macro: Macro,
        usage: Usage,
        parameters: Sequence[CType],
        forms: Sequence[ArgumentForm],
        filled: CType | None,
        unknown: Mapping[int, bool],
    ) -> None:
        self._unit, self._macro, self._usage = unit, macro, usage
        self._parameters, self._forms, self._filled, self._unknown = parameters, forms, filled, unknown

    def types(self) -> dict[int, str]:
        """The text of each type. If there are types but they do not compile, the call's own check will say why."""
        attempts = []
        for way in range(len(self._ways({}))):
            known, complaints = self._solve(way)
            if len(known) == len(self._unknown) and not complaints:
                return known
            attempts.append((known, complaints))
        whole = [attempt for attempt in attempts if len(attempt[0]) == len(self._unknown)]
        if whole:
            likely = likeliest([complaints[0] for _, complaints in whole])
            known, complaints = next(attempt for attempt in whole if attempt[1][0] == likely)
            known = {at: type for at, type in known.items() if not _is_untyped(self._parsed(type))}
            if len(known) == len(self._unknown):
                return known
            raise self._refusal(known, [])
        known = max((known for known, _ in attempts), key=len)
        others = [[each for each in complaints if _is_unrelated(each)] for _, complaints in attempts]
        raise self._refusal(known, [each[0] for each in others] if all(others) else [])

    def _ways(self, known: Mapping[int, str]) -> list[probe.Question]:
        parameters, forms = list(self._parameters), list(self._forms)
        for at, is_function in self._unknown.items():
            if at in known:
                parameters[at] = self._parsed(known[at]) if is_function else Pointer(self._parsed(known[at]))
            elif (called := self._called_with(at)) is not None:
                parameters[at] = Pointer(Signature(BUILTINS["long"], called))
            else:
                parameters[at], forms[at] = Pointer(_placeholder(at)), Form.OBJECT if is_function else forms[at]
        return ways_to_call(self._macro, parameters, forms, self._usage.addressed, self._filled)

    def _called_with(self, index: int) -> list[Record] | None:
        """A placeholder for each parameter of a function that the macro itself calls."""
        arity = self._usage.arities[index] if self._unknown[index] else None
        return None if arity is None else [_placeholder(index, at) for at in range(arity)]

    def _parsed(self, text: str) -> CType:
        return decayed(self._unit.parse_type(text)).but(const=False)

    def _solve(self, way: int) -> tuple[dict[int, str], list[str]]:
        """One variable's type may follow from another's, so it goes in rounds."""
        known: dict[int, str] = {}
        records = [record for at in self._unknown for record in self._called_with(at) or [_placeholder(at)]]
        structs = "".join(f"{record} {{ char rune_unused; }};" for record in records)
        while True:
            outcome = probe.diagnose(self._unit, {"question": self._ways(known)[way]}, structs)
            lines = outcome.diagnostics.splitlines()
            found = {at: type for at in self._unknown if at not in known and (type := self._type_in(lines, at))}
            if not found:
                return known, [complaint.message for complaint in outcome.complaints]
            # A variable that starts as 0 or NULL may get something better once the others are known.
            known |= {at: type for at, type in found.items() if type not in ("int", "void *")} or found

    def _type_in(self, lines: Sequence[str], index: int) -> str | None:
        own, traits = _placeholder(index).name, self._usage.traits[index]

        def named(signs: re.Pattern[str], own: str = own) -> list[str]:
            texts = (
                probe.type_named_in(self._unit, line, _UNKNOWN) for line in lines if own in line and signs.search(line)
            )
            return [text for text in texts if text]

        if (called := self._called_with(index)) is not None:
            passed = [{self._parsed(text).identity: text for text in named(_STORED, each.name)} for each in called]
            # Nothing tells the result. Any other than an integer is then an error in the callback, not a wrong value.
            texts = [text for types in passed if len(types) == 1 for text in types.values()]
            return f"long (*)({', '.join(texts) or 'void'})" if len(texts) == len(called) else None
        if self._unknown[index]:
            return next((text for text in named(_STORED) if _is_function(self._parsed(text))), None)
        assigned = named(re.compile(f"assigning to (type |'[^']*' .aka )?'{own}'"))
        if assigned and Usage.UPDATED in traits:
            operands = named(re.compile("invalid operands"))
            assigned += [text for text in operands if isinstance(self._parsed(text), Integer | Float)]
        best = max(assigned, key=lambda text: _rank(self._parsed(text)), default=None)
        if best is None or (_is_untyped(self._parsed(best)) and traits & {Usage.STEPPED, Usage.TARGET_MEASURED}):
            return None
        signs = {type.signed for type in map(self._parsed, assigned) if isinstance(type, Integer)}
        is_narrow = isinstance(type := self._parsed(best), Integer) and type.size < Pointer.size
        return "long" if len(signs) > 1 and is_narrow else best

    def _refusal(self, known: Mapping[int, str], complaints: Sequence[str]) -> Refusal:
        macro, index = self._macro, next(at for at in self._unknown if at not in known)
        if self._unknown[index]:
            sort, advice = "is a function that the macro gives no type", "give it one with C.cast"
        elif Form.BODY in self._forms:
            sort, advice = "is a variable whose type the macro does not tell", 'write its type, such as "T *", for _'
        else:
            sort = "is a variable that has no C type, and the macro does not tell one"
            advice = 'give it a value first, or write C.cast("T *", &x) for a variable of the type T'
        cause = f" ({in_own_words(macro, likeliest(complaints))})" if complaints else ""
        return Refusal(f"{macro.name}: parameter '{name_of(macro, index)}' {sort}{cause}; {advice}, or {HELPER_ADVICE}")


def _is_unrelated(complaint: str) -> bool:
    return _UNKNOWN not in complaint and "scalar" not in complaint


def _is_function(type: CType) -> bool:
    return isinstance(type, Pointer) and isinstance(type.target, Signature)


def _is_untyped(type: CType) -> bool:
    return isinstance(type, Pointer) and isinstance(type.target, Void)


def _rank(type: CType) -> tuple[int, int]:
    """The highest can hold what the others do."""
    if isinstance(type, Pointer):
        return 2 if _is_untyped(type) else 3, type.target.const
    return 0 if isinstance(type, Integer) else 1, type.size or 0
