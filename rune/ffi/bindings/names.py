"""The names that things have in a generated module."""

from __future__ import annotations

import keyword
import unicodedata
from collections.abc import Iterable

from rune.errors import RuneError
from rune.ffi.bindings.choice import Choice
from rune.ffi.bindings.support import reserved_names
from rune.ffi.header.model import Signature


class Names:
    """A C name loses its prefix, and where Python cannot use the rest, that gets underscores until it is free."""

    def __init__(self, choice: Choice, c_names: Iterable[str], bound: Iterable[str]) -> None:
        self._choice, self._reserved = choice, {*reserved_names(), *keyword.kwlist}
        #: The C name that each short name stands for.
        self._owners: dict[str, str] = {}
        for name in bound:
            short = choice.shortened(name)
            if self._owners.setdefault(short, name) != name:
                raise RuneError(
                    f"'{self._owners[short]}' and '{name}' would both be named '{short}'; exclude one of them, "
                    "or leave its prefix on"
                )
        self._taken = {*self._reserved, *c_names, *self._owners}
        self._given: dict[str, str] = {}

    def __call__(self, c_name: str) -> str:
        if c_name not in self._given:
            short = self._choice.shortened(c_name)
            # Python reads a name in this form, in which a ligature is the same as its letters.
            read = unicodedata.normalize("NFKC", short)
            self._given[c_name] = short if read == short and short not in self._reserved else self.fresh(read)
        return self._given[c_name]

    def claim(self, c_name: str) -> bool:
        """For what was not asked for, and so gives way: whether it can have its name."""
        short = self._choice.shortened(c_name)
        self._taken.add(short)
        return short not in self._given.values() and self._owners.setdefault(short, c_name) == c_name

    def fresh(self, name: str) -> str:
        """A name that nothing else has."""
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def for_lib(self) -> str:
        return self.fresh("lib_") if "lib" in self._given.values() else "lib"


def parameter_names(type: Signature) -> list[str]:
    names: list[str] = []
    for index, written in enumerate(type.names):
        name = (written or "").lstrip("_")
        name = unicodedata.normalize("NFKC", name)
        name = name if name.isidentifier() else f"arg{index}"
        while keyword.iskeyword(name) or name in (*names, "ffi", *["args"] * type.variadic):
            name += "_"
        names.append(name)
    return names
