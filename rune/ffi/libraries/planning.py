"""From what a search chose to the plan that `Libraries` follows."""

from __future__ import annotations

import os
from collections import Counter
from typing import TYPE_CHECKING

from rune.base import stamps
from rune.errors import RuneError
from rune.ffi.libraries.chosen import Linked
from rune.ffi.libraries.dependencies import is_system
from rune.ffi.libraries.elf import Elf
from rune.ffi.libraries.plan import Claim, Library, Plan
from rune.ffi.libraries.scopes import claim, scope_of, used_by
from rune.ffi.libraries.search import Search
from rune.ffi.toolchain import progress
from rune.ffi.toolchain.pkg_config import stem

if TYPE_CHECKING:
    from rune.ffi.header.unit import Unit


def make_plan(unit: Unit, wanted: str | None) -> tuple[Plan, list[str]]:
    """The plan, and the files on which it depends. `wanted` is a symbol to search on for."""
    with progress.shown_if_slow("rune: finding and building libraries for the first time..."):
        search = Search(unit)
        if wanted is not None:
            search.add_on(wanted)
    chosen = list(search.chosen.libraries.values())
    claimed = _claims(search, chosen)
    plan = Plan(
        libraries=[
            Library(path=elf.path, soname=elf.soname, source=shown if is_built else None)
            for elf, shown, is_built, _ in chosen
        ],
        scopes=[],
        claimed=claimed,
        preferred=[_preferred(search, index, claimed) for index in range(len(unit.includes))],
        overridden=sorted(symbol for symbol in unit.origin.exports if _is_overridden(symbol, chosen, claimed)),
        program=None,
        builds={},
        tried=search.rejected | search.chosen.sources | {each.elf.path: each.shown for each in chosen},
        failures={path: failure.reason for path, failure in search.failures.items()},
    )
    _add_scopes(plan, search, chosen)
    return plan, search.files


def _add_scopes(plan: Plan, search: Search, chosen: list[Linked]) -> None:
    for library in chosen:
        try:
            scope, everything = scope_of(library, used_by(library, chosen), search.chosen.dependencies)
        except RuneError as error:
            plan["failures"][library.elf.path] = f"cannot load {library.shown}: {error.message}"
            continue
        plan["scopes"].append(scope)
        plan["builds"].update((elf.path, _build_of(elf)) for elf in everything)
    if plan["overridden"] and not plan["failures"]:
        plan["program"] = scope_of(chosen[0], [each.elf for each in chosen], search.chosen.dependencies)[0]
    # A library is bound by the first scope that has it, which should be its own.
    plan["scopes"].sort(key=lambda scope: len(scope["libraries"]) + len(scope["dependencies"]))


def _build_of(library: Elf) -> str:
    """An update of the system's libraries keeps their interfaces, so a process that lives through one may go on."""
    return "" if is_system(library) else library.build_id or str((stamps.times_of(library.path) or ())[1:])


def _claims(search: Search, chosen: list[Linked]) -> dict[str, Claim]:
    """A symbol is from the libraries of the first header that declares it, if they have it; else from the first."""
    counts = Counter(symbol for library in chosen for symbol in library.elf.exports)
    unclear = {symbol for symbol, count in counts.items() if count > 1}
    unclear.update(*(each.elf.exports if each.is_built else each.elf.symbols.versions for each in chosen))
    claimed: dict[str, Claim] = {}
    for symbols, libraries in (*zip(search.declared, search.own, strict=True), (unclear, chosen)):
        for library in libraries:
            for symbol in (symbols & unclear & library.elf.exports) - claimed.keys():
                claimed[symbol] = claim(library.elf, symbol)
    declared = set().union(*search.symbols.values())
    claimed = {symbol: owner for symbol, owner in claimed.items() if symbol in declared}
    for path, failure in search.failures.items():
        claimed.update(dict.fromkeys(failure.symbols, (path, None)))
    # A C file that includes the header has the header's own definitions, and uses them.
    for library in filter(_is_c_file, chosen):
        claimed.update(
            (symbol, claim(library.elf, symbol)) for symbol in search.unit.origin.exports.keys() & library.elf.exports
        )
    return claimed


def _is_c_file(library: Linked) -> bool:
    return library.is_built and library.shown.endswith(".c")


def _is_overridden(symbol: str, chosen: list[Linked], claimed: dict[str, Claim]) -> bool:
    is_shared = (
        symbol in each.elf.symbols.imports or (symbol in each.elf.exports and not each.is_built) for each in chosen
    )
    return symbol not in claimed and any(is_shared)


def _preferred(search: Search, index: int, claimed: dict[str, Claim]) -> dict[str, Claim]:
    """A header's own library is one that bears its name, or else one that no earlier header has."""
    header = search.unit.origin.headers[index][0]
    name = _stem_of(header)
    earlier = [library for own in search.own[:index] for library in own]
    chosen = search.chosen.libraries.values()
    libraries = [each for each in chosen if _stem_of(each.shown) == name]
    libraries = [each for each in search.own[index] if each not in earlier] + libraries
    preferred: dict[str, Claim] = {}
    for path, failure in search.failures.items():
        preferred |= dict.fromkeys(failure.rivalled if failure.header == header else (), (path, None))
    for symbol in search.unit.origin.redeclared[index]:
        owner = next((claim(each.elf, symbol) for each in libraries if symbol in each.elf.exports), None)
        if owner and owner != claimed.get(symbol, owner):
            preferred[symbol] = owner
    return preferred


def _stem_of(path: str) -> str:
    return stem(os.path.basename(path).partition(".")[0])
