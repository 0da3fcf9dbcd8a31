"""What a generated module makes of macros. Each is compiled beforehand, so one shim must serve many calls."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from rune.ffi.bindings.calls import Call, Unbound, require_cffi_types
from rune.ffi.header.declarations import Function, Variable
from rune.ffi.header.model import BUILTINS, VOID, CType, Float, Integer, Pointer, Signature, Void, decayed
from rune.ffi.header.unit import Unit
from rune.ffi.shims import c_text, probe
from rune.ffi.shims.expansion import Expansion
from rune.ffi.shims.macro_text import Question
from rune.ffi.shims.usage import Shape, Usage
from rune.ffi.shims.words import STAND_IN

# The types that a number can enter a macro as, by the letters that the runtime chooses among them with.
NUMBERS = {"i": "int", "l": "long", "u": "unsigned long", "d": "double"}
# Each parameter doubles the ways to mix integers and floats. Past this many, all are the one or the other.
MOST_MIXED = 3

_NOT_A_VALUE = {
    Usage.PASTED,
    Usage.TYPE,
    Usage.MEASURED,
    Usage.ADDRESSED,
    Usage.SELECTED,
    Usage.FIELD,
    Usage.TAG,
    Usage.DECLARED,
}
_CONVERSION = re.compile(r"%[-+ #0-9.']*(?P<length>[hlzjt]*)(?P<letter>.)")
_CONTROL_WORDS = {"return", "goto"}


class Evaluation(NamedTuple):
    """C text over some parameters. `key` is what the module calls it by."""

    key: str
    #: The indexes of the parameters that nothing gives a type, and which therefore take numbers.
    free: tuple[int, ...]
    #: One if there are none of those. Otherwise one for each list of types that compiles, that of all `int` first.
    calls: list[Call]


class Request:
    """Asks the compiler how to evaluate a macro's `words`. `write` gives the C text for some types of its arguments."""

    def __init__(
        self,
        unit: Unit,
        name: str,
        words: list[str],
        parameters: Sequence[str] = (),
        write: Callable[[list[CType], Usage], str] | None = None,
    ) -> None:
        self._unit, self._name, self._words, self._parameters = unit, name, words, parameters
        if any(STAND_IN.search(word) and not STAND_IN.fullmatch(word) and not word.endswith('"') for word in words):
            raise Unbound("it is a macro that pastes the text of an argument")
        usage = Usage(unit.table.type, *Expansion(unit, words, len(parameters)).findings)
        types = [type or _any_pointer(cast) for type, cast in zip(usage.types, usage.casts, strict=True)]
        for index, printed in _formatted(usage):
            types[index] = types[index] or printed
        for parameter, type, traits in zip(parameters, types, usage.traits, strict=True):
            _require_value(parameter, type, traits)
        self._free = tuple(index for index, type in enumerate(types) if type is None)
        if None in usage.types:
            _require_expression(words, usage)
        as_written = STAND_IN.sub(rf"{c_text.ARGUMENT}\1", " ".join(words))
        #: By the letters of the types of the free parameters.
        self.questions: dict[str, Question] = {}
        for letters in _variants(len(self._free)):
            numbers = (BUILTINS[NUMBERS[letter]] for letter in letters)
            given = [type or next(numbers) for type in types]
            self.questions[letters] = Question(write(given, usage) if write else as_written, given)

    def evaluation(self, answers: Sequence[probe.Answer]) -> Evaluation:
        if answers[0].type is None:
            raise Unbound(self._complaint(answers[0].complaint))
        calls = [
            self._call(letters, question, answer.type)
            for (letters, question), answer in zip(self.questions.items(), answers, strict=True)
            if answer.type is not None
        ]
        result = calls[0].type.result
        require_cffi_types(calls[0].type)
        is_idle = not any(isinstance(self._unit.lookup(word), (Function, Variable)) for word in self._words)
        if self._free and isinstance(result, Void) and is_idle:
            raise Unbound("it is a macro that gives no value and calls nothing")
        calls = [call for call in calls if _converts_alike(call.type.result, result)]
        return Evaluation(f"{self._name}()" if self._free else calls[0].symbol, self._free, calls)

    def _complaint(self, complaint: str) -> str:
        if not self._free:
            return f"it does not compile: {complaint}"
        parameter = self._parameters[self._free[0]]
        return f"it is a macro, no function gives its parameter '{parameter}' a type, and an integer does not compile"

    def _call(self, letters: str, question: Question, result: str) -> Call:
        symbol = f"rune_as_{letters}_{self._name}" if letters else f"rune_bound_{self._name}"
        type = Signature(decayed(self._unit.parse_type(result)), question.parameters, names=self._parameters)
        return Call(symbol, type, c_text.macro_shim(symbol, type, question.text), is_shim=True)


def _any_pointer(cast: CType | None) -> CType | None:
    """A macro casts a pointer so as to take any kind."""
    return Pointer(VOID.as_const() if cast.target.const else VOID) if isinstance(cast, Pointer) else None


def _formatted(usage: Usage) -> Iterator[tuple[int, CType]]:
    """The index of each parameter that a format in the macro reads, and the type that it reads."""
    for style, pieces, extras in usage.formats:
        if not all(isinstance(piece, str) for piece in pieces):
            continue
        conversions = [each for each in _CONVERSION.finditer("".join(map(str, pieces))) if each["letter"] not in "%m"]
        types = [_printed_type(each["length"], each["letter"]) if style == "printf" else None for each in conversions]
        for index, type in zip(extras, types, strict=False):
            if index is not None and type and None not in types:
                yield index, type
            elif index is not None and usage.types[index] is None:
                raise Unbound("it is a macro that passes a parameter on for a format that does not tell its type")


def _printed_type(length: str, letter: str) -> CType | None:
    if letter in "sp":
        return None if length else Pointer((BUILTINS["char"] if letter == "s" else VOID).as_const())
    if letter in "cdiouxX":
        return BUILTINS[f"{'unsigned ' * (letter in 'ouxX')}{'long' if length.strip('h') else 'int'}"]
    return BUILTINS["double"] if letter in "aAeEfFgG" else None


def _variants(count: int) -> Iterator[str]:
    mixed = map("".join, itertools.product("id", repeat=count)) if count <= MOST_MIXED else []
    return iter(dict.fromkeys([*(letter * count for letter in NUMBERS), *mixed]))


def _converts_alike(one: CType, other: CType) -> bool:
    def is_number(type: CType) -> bool:
        return type.passable and (
            isinstance(type, Integer) or (isinstance(type, Float) and type.format != "long double")
        )

    return one.identity == other.identity or (is_number(one) and is_number(other))


def _require_value(name: str, type: CType | None, traits: set[str]) -> None:
    if traits & {Usage.WRITTEN, Usage.DANGLING}:
        raise Unbound(f"it is a macro that assigns to its parameter '{name}'")
    if type is None and traits & _NOT_A_VALUE:
        raise Unbound(f"it is a macro that needs more of its parameter '{name}' than a value")
    if Usage.MEASURED in traits and isinstance(type, Pointer):
        raise Unbound(f"it is a macro that takes the size of '{name}', which a pointer does not tell")
    if Usage.TARGET_MEASURED in traits and isinstance(type, Pointer) and type.target.size is None:
        raise Unbound(f"it is a macro that takes the size of what '{name}' points to, which '{type}' does not tell")


def _require_expression(words: list[str], usage: Usage) -> None:
    """These would compile for numbers, and do something other than what they do in C."""
    if any(word.endswith('"') and STAND_IN.search(word) for word in words):
        raise Unbound("it is a macro that quotes the text of an argument")
    if not words or usage.is_loop or usage.shape == Shape.DECLARATION or _CONTROL_WORDS.intersection(words):
        raise Unbound("it is a macro for a piece of a C function")
    if usage.count > 1:
        raise Unbound("it is a macro for a list of values")
