"""The first load of some headers: everything that `unit.load` keeps in the cache."""

from __future__ import annotations

import os
from collections.abc import Sequence

from rune.base import cache
from rune.base.pausing import collector_paused
from rune.errors import RuneError
from rune.ffi.header import excerpts, linkage
from rune.ffi.header.model import BUILTINS, ON_X86
from rune.ffi.header.origin import Origin
from rune.ffi.header.own_files import own_files
from rune.ffi.header.preprocess import Preprocessor
from rune.ffi.header.request import Include
from rune.ffi.header.scan import Scan
from rune.ffi.header.table import Table
from rune.ffi.toolchain import environment, progress
from rune.ffi.toolchain.compiler import refuse_utf16
from rune.ffi.toolchain.lookups import looked_for


def read(includes: Sequence[Include]) -> tuple[Table, Origin, list[str]]:
    """The declarations, how they were read, and the files on which they depend."""
    names = ", ".join(include.name for include in includes)
    with collector_paused(), progress.shown_if_slow(f"rune: reading {names} for the first time..."):
        return _read(includes)


def _read(includes: Sequence[Include]) -> tuple[Table, Origin, list[str]]:
    preprocessor = Preprocessor(includes)
    from rune.ffi.header.analysis import analyse  # pycparser loads while the compiler runs.

    text = preprocessor.finish()
    scan = Scan(text)
    _check_target(scan.predefined)
    refuse_utf16(file for index, file in enumerate(scan.files) if index not in scan.system_files)
    table, stateful, definitions = analyse(preprocessor, scan)
    # The compiler names what it finds in a relative folder by a relative path. Any other such name is from a #line.
    read = [environment.absolute(file) if os.path.isfile(file) else "" for file in scan.files]
    scan.files[:] = [path or file for path, file in zip(read, scan.files, strict=True)]
    paths = [preprocessor.path_of(include) for include in includes]
    own = [own_files(path, scan, preprocessor.search_path) for path in paths]
    implementation, exports = linkage.definitions(scan, table)
    compiler, pkg_config = preprocessor.compiler, preprocessor.pkg_config
    origin = Origin(
        programs={compiler.command[0]: compiler.path, pkg_config.command: pkg_config.path},
        source=preprocessor.source,
        flags=preprocessor.flags,
        diagnostic_flags=["-Wno-error", "-ferror-limit=0" if scan.is_clang else "-ftrack-macro-expansion=0"],
        fingerprint=cache.digest(text.encode(errors="surrogateescape")).hex(),
        headers=list(zip(paths, own, strict=True)),
        modules=preprocessor.modules,
        stateful=stateful,
        definitions=definitions,
        implementation=implementation,
        exports=exports,
        versions=linkage.versions(scan),
        redeclared=linkage.redeclared(scan, table, own),
    )
    excerpts.keep(origin.fingerprint, scan)
    return table, origin, _files_that_matter(preprocessor, list(filter(None, read)))


def _check_target(predefined: dict[str, str]) -> None:
    """The model's builtin types are those of 64-bit Linux, which is what the compiler must be aiming at."""
    expected = {
        "__x86_64__" if ON_X86 else "__aarch64__": "1",
        "__CHAR_UNSIGNED__": None if ON_X86 else "1",
        "__SIZEOF_POINTER__": str(BUILTINS["long"].size),
        "__SIZEOF_WCHAR_T__": str(BUILTINS["int"].size),
        "__SIZEOF_LONG_DOUBLE__": str(BUILTINS["long double"].size),
    }
    for name, value in expected.items():
        if predefined.get(name) != value:
            raise RuneError(
                "Rune needs gcc or clang, with the usual types of x86-64 or AArch64 Linux, "
                f"but this compiler has {name} as {predefined.get(name, 'undefined')}"
            )


def _files_that_matter(preprocessor: Preprocessor, read: list[str]) -> list[str]:
    """The files that were read, and those that would be read instead, or as well, if someone made them."""
    folders = list(dict.fromkeys(map(environment.absolute, preprocessor.folders)))
    if not environment.is_relative():
        # Then a relative folder is a module's. Left so, it is looked at anew from each run's working directory.
        folders += [folder for folder in preprocessor.folders if not os.path.isabs(folder)]
    arguments = [preprocessor.source, *preprocessor.compiler.command, *preprocessor.flags]
    tools = [*preprocessor.compiler.files, *preprocessor.pkg_config.files_read]
    return [*read, *looked_for(read, folders, arguments), *preprocessor.tried, *tools]
