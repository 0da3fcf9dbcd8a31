"""The one module that uses cffi's backend, which is no stable interface."""

from __future__ import annotations

import os

import _cffi_backend

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_backend: Any = _cffi_backend
_VOID_POINTER = _backend.new_pointer_type(_backend.new_void_type())
_ADDRESS = _backend.new_primitive_type("uintptr_t")


class SharedLibrary:
    """An open library, or with no path the running program. It is never unloaded. Raises OSError if it cannot load."""

    def __init__(self, path: str | None, flags: int = os.RTLD_NOW) -> None:
        self._library = _backend.load_library(path, flags | os.RTLD_NODELETE)

    def address(self, symbol: str) -> int | None:
        """Where the library, or one that it depends on, has a function or variable."""
        try:
            return int(_backend.cast(_ADDRESS, self._library.load_function(_VOID_POINTER, symbol)))
        except (AttributeError, UnicodeError):
            return None


def call_with_addresses(function: int, *arguments: int) -> int:
    """Call a C function whose parameters and result are all `uintptr_t`."""
    type = _backend.new_function_type((_ADDRESS,) * len(arguments), _ADDRESS)
    return int(_backend.cast(type, function)(*arguments))
