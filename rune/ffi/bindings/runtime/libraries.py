"""From a symbol to its address."""

from __future__ import annotations

import os as _os
from typing import Any

from rune.ffi.bindings.runtime.tables import _LIBRARIES, _backend, _plain

_opened: dict[int, Any] = {}


def _library(index: int) -> Any:
    if index not in _opened:
        names, flags = _LIBRARIES[index]
        folder, problems = _os.path.dirname(_os.path.abspath(__file__)), []
        for name in names:
            try:
                path = _os.path.join(folder, name) if "/" in name else name
                _opened[index] = _backend.load_library(path, flags | _os.RTLD_LAZY | _os.RTLD_NODELETE)
                break
            except OSError as error:
                problems.append(str(error))
        else:
            raise OSError(f"{__name__} cannot load its library: {'; '.join(problems)}")
    return _opened[index]


def _symbol_address(symbol: str) -> Any:
    """Searches the header's libraries, then the running program with its C library."""
    for index in range(len(_LIBRARIES) - 1, -1, -1):
        _library(index)
    standard = _lookup(_backend.load_library("libm.so.6", _os.RTLD_GLOBAL), symbol)
    for index in range(len(_LIBRARIES)):
        if (address := _lookup(_library(index), symbol)) not in (None, standard):
            return address
    if standard is None:
        tried = [names[-1] for names, _ in _LIBRARIES] + ["the C library"]
        raise _MissingSymbol(f"{__name__} cannot find the symbol {symbol!r} in {', '.join(tried)}")
    return _lookup(_backend.load_library(None, 0), symbol) or standard


def _lookup(library: Any, symbol: str) -> Any:
    try:
        return library.load_function(_plain.typeof("void *"), symbol)
    except AttributeError:
        return None


class _MissingSymbol(OSError):
    pass
