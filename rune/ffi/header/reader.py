"""The first load of some headers: everything that `unit.load` keeps in the cache."""

from __future__ import annotations

import os
from collections.abc import Sequence

from rune.base import cache
from rune.base.pausing import collector_paused
from rune.errors import RuneError
from rune.ffi.header.model import BUILTINS, ON_X86
from rune.ffi.header.origin import Origin
from rune.ffi.header.own_files import own_files
from rune.ffi.header.preprocess import Preprocessor
from rune.ffi.header.request import Include
from rune.ffi.header.scan import Scan
from rune.ffi.header.table import Table
from rune.ffi.toolchain import progress
from rune.ffi.toolchain.compiler import refuse_utf16
from rune.ffi.toolchain.pkg_config import values_of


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
    paths = [preprocessor.path_of(include) for include in includes]
    origin = Origin(
        compiler=(preprocessor.compiler.command[0], preprocessor.compiler.path),
        source=preprocessor.source,
        flags=preprocessor.flags,
        diagnostic_flags=["-Wno-error", "-ferror-limit=0" if scan.is_clang else "-ftrack-macro-expansion=0"],
        fingerprint=cache.digest(text.encode(errors="surrogateescape")).hex(),
        headers=[(path, own_files(path, scan, preprocessor.search_path)) for path in paths],
        modules=preprocessor.modules,
        stateful=stateful,
        definitions=definitions,
    )
    return table, origin, _files_that_matter(preprocessor, scan)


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


def _files_that_matter(preprocessor: Preprocessor, scan: Scan) -> list[str]:
    """The files that were read, and those that would be read instead if someone made them."""
    read = [file for file in scan.files if not file.startswith("<")]
    given = {folder for include in preprocessor.includes for folder in include.options.dirs}
    given.update(values_of("-I", preprocessor.compiler.command))
    rivals = [os.path.join(folder, directive.name) for folder in sorted(given) for directive in scan.directives]
    for directive in scan.directives:
        if directive.quoted and directive.includer not in scan.system_files:
            rivals.append(os.path.join(os.path.dirname(scan.files[directive.includer]), directive.name))
    for include in preprocessor.includes:
        if include.path is None:
            rivals += [os.path.join(folder, include.name) for folder in preprocessor.search_path]
    known = [*read, *filter(os.path.isabs, rivals), preprocessor.compiler.path, *preprocessor.pkg_config.files_read]
    return list(map(os.path.abspath, known))
