"""A dictionary for remembered answers, whose keys a script can make without end."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import TypeVar

    Key = TypeVar("Key")
    Answer = TypeVar("Answer")

# More formats, function pointers or sorts of arguments than one loop of any script uses.
MOST_REMEMBERED = 512


def remember(answers: dict[Key, Answer], key: Key, answer: Answer) -> Answer:
    """Store an answer, and forget all others if they are too many. A plain `dict` keeps the look-ups quick."""
    if len(answers) >= MOST_REMEMBERED:
        answers.clear()
    answers[key] = answer
    return answer
