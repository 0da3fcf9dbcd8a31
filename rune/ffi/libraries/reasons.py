"""Says why a library does not load, or why a symbol is not in it."""

from __future__ import annotations

import os
import re

from rune.errors import RuneError
from rune.ffi.libraries.elf import read_elf
from rune.ffi.libraries.plan import Plan, Scope
from rune.ffi.libraries.symbols import rebuilt
from rune.ffi.toolchain import build


def exports_of(path: str) -> set[str]:
    elf = read_elf(path)
    return elf.exports if elf else set()


def for_library(plan: Plan, scope: Scope, error: OSError | RuneError) -> str:
    def shown(path: str) -> str:
        return plan["tried"].get(path, path)

    said = error.message if isinstance(error, RuneError) else str(error)
    if match := re.fullmatch(r"(.*): undefined symbol: (\S+?)(?:, version (.*))?", said):
        symbol = f"{match[2]}@{match[3]}" if match[3] else match[2]
        advice = for_symbol(plan, match[2], match[3])
        if advice is None:
            is_cplusplus = symbol.startswith(("_Z", "__cxa_", "__gxx_"))
            advice = "if it is part of C++ itself, add -l stdc++" if is_cplusplus else "name its library with -l"
        said = f"{shown(match[1])} needs '{symbol}', which is in none of the libraries; {advice}"
    elif match := re.fullmatch(r"(.*): cannot open shared object file: No such file.*", said):
        libraries = filter(None, map(read_elf, (*scope["libraries"], *scope["dependencies"])))
        user = next((elf.path for elf in libraries if match[1] in elf.dependencies), scope["path"])
        said = (
            f"{shown(user)} depends on {match[1]}, which is missing: "
            "install that, or name its folder with -L or in LD_LIBRARY_PATH"
        )
    elif (match := re.fullmatch(r"(.*): version .* not found.*", said)) and not _is_planned(match[1], plan):
        said += "; this process had loaded that library already, so name the one that is needed in LD_PRELOAD"
    elif isinstance(error, OSError):
        said = for_file(said.rpartition(": ")[0], error)
    return f"cannot load {shown(scope['path'])}: {said}"


def _is_planned(path: str, plan: Plan) -> bool:
    return os.path.realpath(path) in map(os.path.realpath, plan["builds"])


def for_file(path: str, error: OSError) -> str:
    if not os.path.exists(path) or not os.statvfs(path).f_flag & os.ST_NOEXEC:
        return str(error)
    if os.path.dirname(path) == build.folder():
        return (
            f"the cache, {os.path.dirname(path)}, is on a file system mounted noexec: set RUNE_CACHE to another folder"
        )
    return f"{path} is on a file system mounted noexec"


def for_symbol(plan: Plan, symbol: str, version: str | None) -> str | None:
    """None unless one of the files that were searched comes close to having it."""
    mangled = re.compile(rf"_Z{len(os.fsencode(symbol))}{re.escape(symbol)}.+")
    in_use = {library["path"] for library in plan["libraries"]}
    for path, shown in plan["tried"].items():
        exports = exports_of(path)
        if symbol in exports and path in in_use and version:
            return f"{shown} has '{symbol}', but not in the version {version}"
        if symbol in exports and path in in_use:
            return rebuilt(shown)
        if name := next(filter(mangled.fullmatch, sorted(exports)), None):
            return f'{shown} has it only under its C++ name, {name}: declare it in extern "C" where it is defined'
    return None
