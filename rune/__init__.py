"""Rune: use C libraries straight from their headers.

import rune

zlib = rune.include("zlib.h")
zlib.crc32(0, b"abc", 3)
"""

from rune.errors import RuneError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.api import C, CValue, Function, Header, List, Object, Ref, Runtime, bind, include

__all__ = ["C", "CValue", "Function", "Header", "List", "Object", "Ref", "RuneError", "Runtime", "bind", "include"]

if not TYPE_CHECKING:

    def __getattr__(name):
        """The command imports this package too, and must not pay for the API."""
        if name not in __all__:
            raise AttributeError(f"module 'rune' has no attribute {name!r}")
        from rune import api

        globals()[name] = getattr(api, name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *__all__})
