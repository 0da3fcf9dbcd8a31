"""Advice for a Python program, which has options where the command has flags, and its own words for a script's."""

from __future__ import annotations

import re

_OPTIONS = {"-l": "link", "--pkg": "pkg", "-I": "dirs", "-D": "defines"}
_OPTIONS |= {"--only": "only", "--exclude": "exclude", "--strip-prefix": "strip_prefix"}
_PHRASES = {
    "name its folder with -L": "give its path in -l",
    "add -l stdc++": 'add "stdc++" to -l',
}
_SCRIPT_PHRASES = {
    "write null": "write None",
    "&x to pass a variable": "a rune.Ref to pass a variable",
    "write &x": "pass a rune.Ref",
    "&x": "a rune.Ref",
    "the variable after '&'": "the value of the rune.Ref",
    "'&'": "a rune.Ref",
    "integer(x)": "int(x)",
    "p -> …": "lambda p: …",
}
# A message has the user's own text in quotes, and the compiler's on further lines.
_UNTOUCHED = r"""(?<!\w)"(?:[^"\\]|\\.)*"|(?<!\w)'[^']*'|\n(?s:.*)"""


def in_pythons_words(message: str, is_in_script: bool) -> str:
    """In a script, only the flags are out of place."""
    sign = ":" if is_in_script else "="
    message = _replaced(message, _PHRASES if is_in_script else _PHRASES | _SCRIPT_PHRASES)
    return _replaced(message, {flag: name + sign for flag, name in _OPTIONS.items()})


def _replaced(message: str, words: dict[str, str]) -> str:
    whole_words = rf"(?<!\S)(?:{'|'.join(map(re.escape, words))})(?![^\s,;)])"
    return re.sub(f"{whole_words}|{_UNTOUCHED}", lambda found: words.get(found[0], found[0]), message)
