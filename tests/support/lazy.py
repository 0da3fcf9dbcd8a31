"""Talking to the lazy dialect from tests."""

from rune import _native
from rune.base.source import Source
from rune.errors import RuneError
from rune.lazy.conversation import Conversation
from rune.session import Session, guarded


def answers(*entries):
    """What one conversation says to each entry: its value, or `error: message`."""
    conversation, said = Conversation(Session()), []
    for entry in entries:
        try:
            said.append(guarded(conversation.answer, Source("entry", entry)))
        except RuneError as error:
            assert "internal error" not in error.message, entries
            assert error.file == "entry", entries
            said.append(f"error: {error.message}")
    assert _native.first_fault() is None
    return said
