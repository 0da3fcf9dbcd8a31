"""How some headers were read, which is also how code that uses them must be compiled."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence


class Origin:
    """Plain data: `Origin(**vars(origin))` is how it comes back from the cache."""

    def __init__(
        self,
        programs: Mapping[str, str | None] | None = None,
        source: str = "",
        flags: Sequence[str] = (),
        diagnostic_flags: Sequence[str] = (),
        fingerprint: str = "",
        headers: Sequence[tuple[str, list[int]]] = (),
        modules: Sequence[str] = (),
        stateful: Sequence[list[str]] = (),
        definitions: Mapping[str, str] | None = None,
        implementation: Sequence[str] = (),
        exports: Mapping[str, str] | None = None,
        versions: Mapping[str, tuple[str, str]] | None = None,
        redeclared: Sequence[list[str]] = (),
    ) -> None:
        #: The commands of the compiler and pkg-config, and the files that they led to.
        self.programs = programs or {}
        #: The C text that includes the headers, and the compiler's arguments for it.
        self.source, self.flags = source, flags
        #: More arguments, which put each error at the line that used the macro and undo any -Werror in CC.
        self.diagnostic_flags = diagnostic_flags
        #: A digest of all that the compiler read.
        self.fingerprint = fingerprint
        #: For each include: its path, and its own files as indexes in `Table.files`.
        self.headers = headers
        #: The pkg-config modules that were needed to find files.
        self.modules = modules
        #: Groups of functions and variables that the headers define, and that share writable state.
        self.stateful = stateful
        #: The preprocessed text of each of those, in order.
        self.definitions = definitions or {}
        #: The functions and variables that the headers define as a C file would, and not for inlining.
        self.implementation = implementation
        #: By symbol, those of them that are not static. They win over any library's.
        self.exports = exports or {}
        #: For each symbol that a `.symver` redirects, the name and the version that it stands for.
        self.versions = versions or {}
        #: For each include, the symbols that an earlier one declares too.
        self.redeclared = redeclared
