"""Reads from a macro's expansion what it does with each argument. `Usage` explains the findings."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from rune.errors import RuneError
from rune.ffi.header import literals
from rune.ffi.header.declarations import Function
from rune.ffi.header.model import CType, Integer, Pointer, Signature, Void
from rune.ffi.header.scan import group_end, split_at_commas
from rune.ffi.shims.c_text import ARGUMENT
from rune.ffi.shims.usage import Usage

if TYPE_CHECKING:
    from rune.ffi.header.table import Code
    from rune.ffi.header.unit import Unit

_ARGUMENT = re.compile(rf"{ARGUMENT}(\d+)")
_ASSIGNMENTS = frozenset(["=", *(f"{sign}=" for sign in (*"+-*/%&|^", "<<", ">>"))])
_STEPS = ("++", "--")
_TYPEOF = ("typeof", "__typeof", "__typeof__")
# A bracket after any other word starts a call or a condition.
_BEFORE_OPERANDS = ("sizeof", "return", "else", "do", "__extension__", *_TYPEOF)
_UNEVALUATED = ("sizeof", "_Alignof", "__alignof", "__alignof__", "__builtin_constant_p", *_TYPEOF)
# What comes after one of these may never run.
_BRANCHES = frozenset(
    ["?", "&&", "||", "if", "switch", "for", "while", "goto", "break", "return", "_Generic", "__builtin_choose_expr"]
)


def _is_string(word: str) -> bool:
    return len(word) > 1 and word.endswith('"')


def _index_of(word: str) -> int | None:
    match = _ARGUMENT.fullmatch(word)
    return int(match[1]) if match else None


def _code_of(type: CType) -> Code:
    """For a type that was read from text, where only the parts that the header names have a code."""
    code = type.code or (("pointer", _code_of(type.target)) if isinstance(type, Pointer) else "void")
    return ("const", code) if type.const else code


class Expansion:
    """The words that a macro gives for `count` arguments, which are written as a shim's parameters."""

    def __init__(self, unit: Unit, words: list[str], count: int) -> None:
        # The padding lets every word have neighbours.
        self._unit, self._words = unit, [";", ";", *words, ";", ";"]
        self._types: list[Code | None] = [None] * count
        self._address_types: list[Code | None] = [None] * count
        self._casts: list[Code | None] = [None] * count
        self._receivers: list[list[Code]] = [[] for _ in range(count)]
        self._traits: list[set[str]] = [set() for _ in range(count)]
        self._formats: list[tuple[str, list[str | int | None], list[int | None]]] = []
        self._only_read: list[int] = []  # An index for each time that its address goes to a pointer to const.
        for at, function, passed in self._calls():
            self._note_call(function, passed)
            if self._always_runs(at):
                self._note_demands(function, passed)
        for at, word in enumerate(self._words):
            if (index := _index_of(word)) is not None:
                self._traits[index].update(self._traits_at(at, index), self._target_traits_at(at))
                self._note_cast(at, index)
            elif not _is_string(word):
                for digits in _ARGUMENT.findall(word):
                    self._traits[min(int(digits), count - 1)].add(Usage.PASTED)

    @property
    def findings(self) -> tuple[Any, ...]:
        """What `Usage` is made from, fit for the cache."""
        traits = list(map(sorted, self._traits))
        return self._types, self._address_types, self._casts, self._receivers, traits, self._formats

    def _calls(self) -> Iterator[tuple[int, Function, list[list[str]]]]:
        words = self._words
        for at, word in enumerate(words[:-2]):
            function = self._unit.lookup(word.removeprefix("__builtin_"))
            opening = at + 1 + (words[at + 1] == ")" and words[at - 1] == "(")
            if isinstance(function, Function) and words[opening] == "(" and words[at - 1] not in (".", "->"):
                yield at, function, split_at_commas(words[opening + 1 : group_end(words, opening) - 1])

    def _always_runs(self, at: int) -> bool:
        earlier = self._words[:at]
        operands = (start + 1 for start, word in enumerate(earlier) if word in _UNEVALUATED)
        return _BRANCHES.isdisjoint(earlier) and all(self._operand_end(start) <= at for start in operands)

    def _operand_end(self, start: int) -> int:
        while self._words[start] in ("*", "&", "!", "-", "+", "~"):
            start += 1
        return group_end(self._words, start)

    def _note_demands(self, function: Function, passed: list[list[str]]) -> None:
        for position, (argument, type) in enumerate(zip(passed, function.type.parameters, strict=False)):
            index = self._whole(argument)
            if index is not None and position in function.nonnull:
                self._traits[index].add(Usage.NONNULL)
            elif index is not None and isinstance(type, Integer) and not type.is_bool:
                self._receivers[index].append(type.code)

    def _note_cast(self, at: int, index: int) -> None:
        start, end = self._around(at)
        cast = None if self._words[end] in (".", "->", "[", "(") else self._cast_ending_at(start)
        if isinstance(cast, Pointer) and not isinstance(cast.target, Void):
            self._casts[index] = self._casts[index] or _code_of(cast)

    def _note_call(self, function: Function, passed: list[list[str]]) -> None:
        fixed = len(function.type.parameters)
        for argument, type in zip(passed, function.type.parameters, strict=False):
            self._note_argument(argument, type)
        extras = [self._whole(argument) for argument in passed[fixed:]]
        for index in extras:
            if index is not None:
                self._traits[index].add(Usage.EXTRA)
        if function.format and len(passed) >= fixed:
            style, position = function.format
            words = self._bare(passed[position])[0]
            if all(_is_string(word) or _index_of(word) is not None for word in words):
                pieces = [literals.string(word)[2] if _is_string(word) else _index_of(word) for word in words]
                self._formats.append((style, pieces, extras))

    def _note_argument(self, argument: list[str], type: CType) -> None:
        words, is_cast = self._bare(argument)
        is_address = words[:1] == ["&"]
        index = self._whole(words[is_address:])
        if index is None:
            return
        is_read_only = isinstance(type, Pointer) and type.target.const
        # A macro casts a pointer so as to take any kind.
        is_any = is_cast and isinstance(type, Pointer) and not isinstance(type.target, Signature)
        code = ("pointer", ("const", "void") if is_read_only else "void") if is_any else type.code
        found = self._address_types if is_address else self._types
        if found[index] is None or (self._is_any_pointer(found[index]) and not self._is_any_pointer(code)):
            found[index] = code
        if is_address and is_read_only:
            self._only_read.append(index)
        elif is_address:
            self._traits[index].add(Usage.WRITTEN)

    def _is_any_pointer(self, code: Code) -> bool:
        type = self._unit.table.type(code)
        return isinstance(type, Pointer) and isinstance(type.target, Void)

    def _whole(self, argument: list[str]) -> int | None:
        """The index of the macro's argument that these words are, in brackets or not."""
        words, is_cast = self._bare(argument)
        return _index_of(words[0]) if len(words) == 1 and not is_cast else None

    def _bare(self, words: list[str]) -> tuple[list[str], bool]:
        """An operand without its brackets and casts, and whether it had a cast."""
        is_cast = False
        while words[:1] == ["("]:
            end = group_end(words, 0)
            if end == len(words):
                words = words[1:-1]
            elif self._type_in(words[1 : end - 1]):
                words, is_cast = words[end:], True
            else:
                break
        return words, is_cast

    def _type_in(self, words: list[str]) -> CType | None:
        try:
            return self._unit.parse_type(" ".join(words))
        except RuneError:
            return None

    def _opening_of(self, closing: int) -> int:
        depth = 0
        for at in range(closing, 0, -1):
            depth += (self._words[at] == ")") - (self._words[at] == "(")
            if not depth:
                return at
        return 0

    def _cast_ending_at(self, at: int) -> CType | None:
        return self._type_in(self._words[self._opening_of(at) + 1 : at]) if self._words[at] == ")" else None

    def _ends_operand(self, at: int) -> bool:
        word = self._words[at]
        if word == ")":
            is_condition = self._words[self._opening_of(at) - 1] in ("if", "for", "while")
            return not is_condition and self._cast_ending_at(at) is None
        return word not in _BEFORE_OPERANDS and (word[-1].isalnum() or word[-1] in "_]'\"" or word in _STEPS)

    def _around(self, at: int, last: int = 0) -> tuple[int, int]:
        """The indexes of the words before and after an operand, looking through its brackets and `typeof`."""
        words, before, after = self._words, at - 1, (last or at) + 1
        while words[before] + words[after] == "()":
            if words[before - 1].isidentifier() and words[before - 1] not in _BEFORE_OPERANDS:
                break
            before, after = before - 1 - (words[before - 1] in _TYPEOF), after + 1
        return before, after

    def _traits_at(self, at: int, index: int) -> Iterator[str]:
        words = self._words
        if _is_string(words[at - 1]) or _is_string(words[at + 1]):
            yield Usage.PASTED
        is_literal = words[at - 1 : at + 3] == ["(", words[at], ")", "{"] and not words[at - 2].isidentifier()
        if is_literal or words[at + 1 : at + 3] == ["*", ")"]:
            yield Usage.TYPE
        if "=" in words[:at]:
            yield Usage.SOURCE
        start, end = self._around(at)
        before, after = words[start], words[end]
        if before in (".", "->") or after in (".", "->", "[", "("):
            yield from [Usage.SELECTED] if after == "." else []
        elif before == "sizeof":
            yield Usage.MEASURED
        elif before == "&" and not self._ends_operand(start - 1):
            yield Usage.ADDRESSED
            cast = self._cast_ending_at(start - 1)
            if index in self._only_read:
                self._only_read.remove(index)
            elif not (isinstance(cast, Pointer) and cast.target.const):
                yield Usage.WRITTEN
        elif self._is_assigned(start, end):
            yield Usage.WRITTEN
        if self._is_given_a_temporary(at):
            yield Usage.DANGLING

    def _target_traits_at(self, at: int) -> Iterator[str]:
        """What is done to `*argument` or `argument[index]`."""
        words = self._words
        start, end = self._around(at)
        if words[end] == "[":
            start, end = self._around(start + 1, min(group_end(words, end), len(words) - 2) - 1)
        elif words[start] == "*" and not self._ends_operand(start - 1) and words[end] not in (".", "->", "("):
            start, end = self._around(start, end - 1)
        else:
            return
        if words[start] == "sizeof" and words[end] not in (".", "->"):
            yield Usage.TARGET_MEASURED
        elif self._is_assigned(start, end):
            yield Usage.TARGET_WRITTEN

    def _is_assigned(self, start: int, end: int) -> bool:
        before, after = self._words[start], self._words[end]
        if after in _ASSIGNMENTS:
            return before != "*" and not self._cast_ending_at(start)
        return after in _STEPS or (before in _STEPS and not self._ends_operand(start - 1))

    def _is_given_a_temporary(self, at: int) -> bool:
        """Whether an assignment to the argument, or into it, stores the address of a compound literal or `alloca`."""
        words = self._words
        sign = next(end for end in range(at, len(words)) if words[end] in ("=", ";", ",", "?", "{", "}"))
        if words[sign] != "=":
            return False
        start = sign + 1
        while words[start] in ("(", "&"):
            end = group_end(words, start)
            if words[start] == "(" and words[end : end + 1] == ["{"]:
                return words[start - 1] == "&" or words[end - 2] == "]"
            start = end if words[start] == "(" and self._type_in(words[start + 1 : end - 1]) else start + 1
        return words[start] in ("alloca", "__builtin_alloca")
