"""From the text before the cursor to the words that could come next, and to a hint about what is there."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from rune._native import make_list
from rune.repl.inspection import Inspector, Subject, members_of
from rune.repl.scanner import Scanner

# More than anyone pages through, and few enough to describe at once. A header can have tens of thousands of names.
MOST_CANDIDATES = 200
# A chain of selections is looked for in this many characters before its end, so a long entry costs no more.
LONGEST_CHAIN = 300

_WORD = r"[^\W\d]\w*"
_STEP = re.compile(rf"""\s*\.(?:({_WORD})|([0-9]+))|\[(?:"([^"\\]*)"|([0-9]+)|{_WORD})\]""")
# A name, a list, or the end of a string; then selections. It does not start in the middle of other selections.
_CHAIN = re.compile(rf"""(?P<start>(?<![\w.)\]])(?:{_WORD}|\[[^\[\]]*\])|["'])(?P<steps>(?:{_STEP.pattern})*)\s*\Z""")
_LAST_WORD = re.compile(r"\w*\Z")
_OPEN_KEY = re.compile(r"""\["([^"\\]*)\Z""")


class Candidate(NamedTuple):
    word: str
    typed: int  # How many characters before the cursor it replaces.
    signature: str


class Completer:
    """It gives only text, so that nothing on the screen keeps a value alive."""

    def __init__(self, inspector: Inspector) -> None:
        self._inspector = inspector

    def candidates(self, before: str) -> list[Candidate]:
        tail = before[-LONGEST_CHAIN:]
        if inside := Scanner(before).inside:
            key = _OPEN_KEY.search(tail) if inside == '"' else None
            return self._members(tail[: key.start()], key[1], str.isprintable) if key else []
        typed = _last_word(tail)
        head = tail.removesuffix(typed)
        if head.endswith("."):
            return self._members(head[:-1], typed, str.isidentifier)
        written = re.findall(_WORD, before.removesuffix(typed))
        words = filter(str.isidentifier, [*self._inspector.names(), *written])
        return self._matching(words, typed, self._inspector.named)

    def hint(self, before: str) -> tuple[str, str]:
        """The signature and the comment of what ends at the cursor, or else of the call that the cursor is in."""
        scanner = Scanner(before)
        calls = [bracket.at for bracket in reversed(scanner.brackets) if bracket.text == "("]
        for end in [len(before)] * (not scanner.inside) + calls:
            tail = before[max(end - LONGEST_CHAIN, 0) : end]
            subject = self._subject(tail) if (name := _last_word(tail)) else None
            if signature := self._inspector.signature(subject, name):
                return signature, self._inspector.comment(subject)
        return "", ""

    def _members(self, head: str, typed: str, can_be_written: Callable[[str], bool]) -> list[Candidate]:
        holder = self._subject(head)
        words = [key for key in members_of(holder) if isinstance(key, str) and can_be_written(key)]
        return self._matching(words, typed, lambda word: self._inspector.member(holder, word))

    def _matching(self, words: Iterable[str], typed: str, find: Callable[[str], Subject]) -> list[Candidate]:
        fitting = sorted({word for word in words if word.startswith(typed)}, key=lambda word: (word[:1] == "_", word))
        # The last one stays, so that those shown have no longer a start in common than all of them have.
        del fitting[MOST_CANDIDATES - 1 : -1]
        return [Candidate(word, len(typed), self._inspector.signature(find(word), word)) for word in fitting]

    def _subject(self, text: str) -> Subject:
        """What the chain of selections at the end of the text stands for."""
        chain = _CHAIN.search(text)
        if chain is None:
            return None
        start = chain["start"]
        subject = "" if start in "\"'" else make_list() if start[0] == "[" else self._inspector.named(start)
        for name, position, key, index in _STEP.findall(chain["steps"]):
            # An index in a variable is taken for 0, since the items of a list or an array are mostly alike.
            subject = self._inspector.member(subject, name or key or int(position or index or 0))
        return subject


def _last_word(text: str) -> str:
    return _LAST_WORD.search(text)[0]  # type: ignore[index]
