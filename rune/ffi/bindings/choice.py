"""Which of a header's names a generated module has, and how they are shortened."""

from __future__ import annotations

from collections.abc import Iterable
from fnmatch import fnmatchcase

from rune.errors import RuneError, suggestion
from rune.ffi.header.declarations import Declaration
from rune.ffi.header.own_declarations import is_reserved, listed, own_declarations
from rune.ffi.header.unit import Unit

Texts = str | Iterable[str]


class Choice:
    """Globs are matched against C's names, before any prefix is stripped."""

    def __init__(self, only: Texts = (), exclude: Texts = (), strip_prefix: Texts = ()) -> None:
        self._only, self._exclude = _texts("only", only), _texts("exclude", exclude)
        #: The longest first.
        self.prefixes = sorted(set(_texts("strip_prefix", strip_prefix)), key=lambda prefix: (-len(prefix), prefix))

    def declarations(self, unit: Unit) -> list[Declaration]:
        chosen = listed(unit, self._matching_keys(unit)) if self._only else own_declarations(unit)
        return [each for each in chosen if not self.excludes(each.name)]

    def _matching_keys(self, unit: Unit) -> list[str]:
        found: set[str] = set()
        for glob in self._only:
            # The insides of the C library and of the compiler come only when they are asked for.
            keys = [key for key in unit.keys() if glob.startswith("_") or not is_reserved(key)]  # noqa: SIM118
            if not (matching := [key for key in keys if _matches(key, glob)]):
                raise RuneError(f"no name in the headers matches '{glob}'{suggestion(glob, keys)}")
            found.update(matching)
        return sorted(found)

    def excludes(self, name: str) -> bool:
        return any(_matches(name, glob) for glob in self._exclude)

    def shortened(self, name: str) -> str:
        """A prefix stays where the rest would be no name, as in `KEY_1`."""
        rests = (name.removeprefix(prefix) for prefix in self.prefixes if name.startswith(prefix))
        return next(filter(str.isidentifier, rests), name)


def _matches(name: str, glob: str) -> bool:
    """A tag matches with its keyword or without."""
    return fnmatchcase(name, glob) or fnmatchcase(name.split()[-1], glob)


def _texts(option: str, given: Texts) -> list[str]:
    texts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(text, str) and text for text in texts):
        raise RuneError(f"'{option}' needs a string that is not empty, or a list of them, not {given!r}")
    return texts
