"""`import "python:name"`."""

from __future__ import annotations

import atexit
import importlib
import importlib.machinery
import importlib.util
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING

from rune.errors import RuneError
from rune.python import library
from rune.runtime import output

if TYPE_CHECKING:
    from rune.base.source import Source
    from rune.runtime.values import Value


class _State:
    stands_in = False


def import_module(name: str, importer: Source, arguments: Sequence[str]) -> Value:
    """One that is not installed may lie beside the script."""
    if not all(part.isidentifier() for part in name.split(".")):
        raise RuneError(f'{name!r} is not the name of a Python module; write it as in "python:os.path"')
    if output.owns_process():
        _stand_in_for_python(importer.name, arguments)
    top = name.partition(".")[0]
    if top not in sys.modules and importlib.util.find_spec(top) is None:
        if importlib.machinery.PathFinder.find_spec(top, [importer.folder]) is None:
            raise RuneError(f"Python has no module '{top}'; install its package for {sys.executable}")
        sys.path.append(importer.folder)
    return library.run(importlib.import_module, name)


def _stand_in_for_python(script: str, arguments: Sequence[str]) -> None:
    if not _State.stands_in:
        _State.stands_in = True
        sys.argv[:] = script, *arguments
        atexit.register(_finish)


def _finish() -> None:
    """The command ends by C's `exit`, so Python would neither wait for its threads nor close its files."""
    if "threading" in sys.modules:
        sys.modules["threading"]._shutdown()
    streams = sys.stdin, sys.stdout, sys.stderr
    for value in reversed(list(library.finalizable.values())):
        if not any(value is stream for stream in streams):
            value.__del__()
    if not sys.stdout.closed:
        sys.stdout.flush()
