"""A short way to write the pattern of a built-in form."""

from rune.syntax.forms import Element, Part

_PARTS = {"(": Part.EXPRESSION, "{": Part.BLOCK, "[": Part.NAME, "«": Part.BRACKETS, "⟦": Part.REST}


def pattern(text: str) -> tuple[Element, ...]:
    """As a user would write it, with «x» for unread brackets and ⟦x⟧ for the rest. In those, `_` is a space."""
    return tuple(
        Element(_PARTS[piece[0]], piece[1:-1].replace("_", " ")) if piece[0] in _PARTS else Element(Part.WORD, piece)
        for piece in text.split()
    )
