"""Puts a generated module, its stub and its compiled parts on disk."""

from __future__ import annotations

import os
from contextlib import suppress

from rune.base import cache
from rune.errors import RuneError
from rune.ffi.bindings.linkage import Linkage, libraries_named_in
from rune.ffi.bindings.module import Module
from rune.ffi.bindings.selection import Selection
from rune.ffi.header.unit import Unit
from rune.ffi.shims.linker import Linker


def write_bindings(unit: Unit, output: str | os.PathLike[str]) -> dict[str, str]:
    """Writes `output`, which ends in .py, with its .pyi and any libraries beside it.

    Returns the reason for each name that is left out, which the module lists too.
    """
    path = os.fspath(output)
    folder, file = os.path.split(os.path.abspath(path))
    name, suffix = os.path.splitext(file)
    if suffix != ".py":
        raise RuneError(f"the name of a Python module must end in .py, and '{path}' does not")
    if not os.path.isdir(folder):
        raise RuneError(f"cannot write '{path}': there is no folder {folder}")
    if not unit.includes:
        raise RuneError("there is no header to write bindings for: name one with --include")
    selection = Selection(Linker(unit))
    linkage = Linkage(selection, name)
    module = Module(selection, linkage)
    # The module comes last, so that it is never there without its parts.
    files = {**linkage.files, f"{name}.pyi": module.stub().encode(), file: module.text().encode()}
    earlier = libraries_named_in(_contents(path), name)
    _write_all(folder, files)
    for stale in set(earlier) - files.keys():
        with suppress(OSError):
            os.unlink(os.path.join(folder, stale))
    return selection.left_out


def _contents(path: str) -> bytes:
    with suppress(OSError), open(path, "rb") as file:
        return file.read()
    return b""


def _write_all(folder: str, files: dict[str, bytes]) -> None:
    for each in files:
        if os.path.isdir(os.path.join(folder, each)):
            raise RuneError(f"cannot write '{os.path.join(folder, each)}': it is a folder")
    for each, data in files.items():
        try:
            cache.write_whole(os.path.join(folder, each), data)
        except OSError as error:
            raise RuneError(f"cannot write '{os.path.join(folder, each)}': {error.strerror}") from None
