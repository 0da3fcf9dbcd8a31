"""Which libraries a Unit's headers belong to, and how to load them: plain data, as the cache holds it."""

from __future__ import annotations

from typing import TypedDict

#: The path of the library that has a symbol, and its version where the library has several. "" is the C library.
Claim = tuple[str, str | None]


class Library(TypedDict):
    #: The file that a C program would load, which need not be the one that it was linked to.
    path: str
    soname: str | None
    #: The C file or the archives that it was built from.
    source: str | None


class Scope(TypedDict):
    """What `Loader.open` needs, to load one library."""

    path: str
    #: That library and those whose symbols it uses, in the order in which it is to search them.
    libraries: list[str]
    dependencies: list[str]
    #: The symbols that this order would get wrong.
    pinned: dict[str, Claim]
    #: Whether it may load plug-ins.
    is_global: bool
    #: The sanitizer that must be in the process from its start.
    sanitizer: str | None


class Plan(TypedDict):
    #: In the order of a link, without the C library.
    libraries: list[Library]
    #: In the order in which to load them.
    scopes: list[Scope]
    #: The symbols for which a plain search of the libraries will not do.
    claimed: dict[str, Claim]
    #: For each include, the symbols that its header's object takes from another library than their plain names do.
    preferred: list[dict[str, Claim]]
    #: The symbols that the headers define and a library uses, or has too.
    overridden: list[str]
    #: If there are any, the scope of all libraries, in which to load them together with those definitions.
    program: Scope | None
    #: By path, what tells each library and dependency from another build of it.
    builds: dict[str, str]
    #: For messages: each file that was searched, with how to show it.
    tried: dict[str, str]
    #: By path, why a file that was found cannot be used.
    failures: dict[str, str]
