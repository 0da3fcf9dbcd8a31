"""Which headers to read, and with which options."""

from __future__ import annotations

import os

from rune.errors import RuneError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable


class Options:
    """The -I, -D, -l, -L and --pkg options of one header. `a + b` has the options of both.

    Each of `defines` is "NAME" or "NAME=VALUE". Each of `link` is a name, as "z" for libz.so, or a path.
    A relative path is taken from the first of the header's `folders` that has it, else from the working directory.
    """

    def __init__(
        self,
        dirs: Iterable[str] = (),
        defines: Iterable[str] = (),
        link: Iterable[str] = (),
        library_dirs: Iterable[str] = (),
        pkg: Iterable[str] = (),
    ) -> None:
        self.dirs, self.defines, self.link = tuple(dirs), tuple(defines), tuple(link)
        self.library_dirs, self.pkg = tuple(library_dirs), tuple(pkg)

    @property
    def key(self) -> tuple[tuple[str, ...], ...]:
        return self.dirs, self.defines, self.link, self.library_dirs, self.pkg

    def __add__(self, other: Options) -> Options:
        return Options(*(ours + theirs for ours, theirs in zip(self.key, other.key, strict=True)))


class Include:
    """One header, looked for in `folders` (such as the script's), the working directory, then where `cc` looks.

    Making one settles where it is: `path` is its file, or None if it is left to the compiler to find, and `options`
    has only absolute paths. Two with equal `key`s mean the same.
    """

    def __init__(self, name: str, options: Options | None = None, folders: Iterable[str] = ()) -> None:
        options = options or Options()
        for text in (name, *(text for texts in options.key for text in texts)):
            if not text or "\0" in text or "\n" in text or "\r" in text:
                raise RuneError(f"{text!r} cannot be the name of a header or the value of one of its options")
        self.name = name
        self._folders = [*folders, ""]
        self.path = next((os.path.abspath(path) for path in self._places(name) if os.path.isfile(path)), None)
        self.options = Options(
            map(self._absolute, options.dirs),
            options.defines,
            (
                self._absolute(library) if is_library_path(library) and library[0] != ":" else library
                for library in options.link
            ),
            map(self._absolute, options.library_dirs),
            options.pkg,
        )
        self.key = (self.path or name, self.options.key)

    def _places(self, path: str) -> list[str]:
        return [os.path.join(folder, path) for folder in self._folders]

    def _absolute(self, path: str) -> str:
        return os.path.abspath(next(filter(os.path.exists, self._places(path)), path))


def is_library_path(text: str) -> bool:
    return "/" in text or text.endswith((".so", ".a")) or ".so." in text
