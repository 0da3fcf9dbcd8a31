"""Works out, for each chosen library, where its references are to lead."""

from __future__ import annotations

from collections.abc import Sequence

from rune.ffi.libraries.chosen import Linked
from rune.ffi.libraries.dependencies import Dependencies
from rune.ffi.libraries.elf import Elf
from rune.ffi.libraries.plan import Claim, Scope
from rune.ffi.toolchain.sanitizers import SANITIZERS

ALLOCATOR = (
    *("malloc", "calloc", "realloc", "reallocarray", "free", "malloc_usable_size"),
    *("aligned_alloc", "memalign", "posix_memalign", "valloc", "pvalloc"),
)
# The C library's functions that give or take memory of its own allocator, which no later library can replace.
SHARING_THE_HEAP = (
    *("strdup", "strndup", "wcsdup", "asprintf", "vasprintf", "__asprintf_chk", "__vasprintf_chk", "open_memstream"),
    *("getline", "getdelim", "__getdelim", "realpath", "getcwd", "get_current_dir_name", "scandir", "scandir64"),
)
LOADING_PLUGINS = ("dlopen", "dlmopen")


def claim(library: Elf, symbol: str) -> Claim:
    return library.path, library.symbols.versions.get(symbol)


def used_by(library: Linked, chosen: Sequence[Linked]) -> list[Elf]:
    """Itself, and those whose symbols it uses. Libraries that were named together keep the order of a link. Those of
    other headers come after them, so that they take over none of its calls to its own functions."""
    used = [library]
    for user in used:
        used += [other for other in chosen if other not in used and _uses(user, other, chosen)]
    return [each.elf for each in sorted(chosen, key=lambda each: each.group != library.group) if each in used]


def scope_of(library: Linked, libraries: list[Elf], dependencies: Dependencies) -> tuple[Scope, list[Elf]]:
    """The scope, and all that is in it."""
    needed = dependencies.of(libraries)
    everything = list(dict.fromkeys([*libraries, *(elf for _, elf in needed)]))
    names = [name for name, elf in needed if elf.soname != name and "/" not in name]
    scope = Scope(
        path=library.elf.path,
        libraries=[elf.path for elf in libraries],
        dependencies=[*(elf.path for elf in everything[len(libraries) :]), *names],
        pinned=_allocator(libraries, everything) | _default_versions(library, libraries),
        is_global=any(elf.mentions(LOADING_PLUGINS) for elf in everything),
        sanitizer=next((name for name in SANITIZERS for elf in everything if _has_sanitizer(elf, name)), None),
    )
    return scope, everything


def _uses(user: Linked, other: Linked, chosen: Sequence[Linked]) -> bool:
    is_ahead = other.group == user.group and chosen.index(other) < chosen.index(user)
    overrides = is_ahead and not other.elf.exports.isdisjoint(user.elf.exports)
    return overrides or not other.elf.exports.isdisjoint(user.elf.symbols.imports)


def _allocator(libraries: list[Elf], everything: list[Elf]) -> dict[str, Claim]:
    """A library keeps a `malloc` of its own only if it is sure never to free a block of the C library's."""
    is_replaced = any("free" in library.exports for library in libraries)
    is_shared = len(everything) > 1 or not libraries[0].symbols.imports.isdisjoint(SHARING_THE_HEAP)
    return dict.fromkeys(ALLOCATOR, ("", None)) if is_replaced and is_shared else {}


def _default_versions(library: Linked, libraries: list[Elf]) -> dict[str, Claim]:
    """What Rune builds is linked to no library, and the loader gives such a reference the oldest version."""
    needs = library.elf.needs if library.is_built else []
    owners = {need: next((each for each in libraries if need in each.exports), None) for need in needs}
    return {need: claim(owner, need) for need, owner in owners.items() if owner and need in owner.symbols.versions}


def _has_sanitizer(library: Elf, name: str) -> bool:
    """It was compiled with it, or only linked to it."""
    short = SANITIZERS[name]
    is_linked = any(dependency.startswith(f"lib{short}.so") for dependency in library.dependencies)
    return is_linked or (library.mentions([f"__{short}_init"]) and f"__{short}_init" in library.needs)
