"""Rune: use C libraries straight from their headers.

import rune

zlib = rune.include("zlib.h")
zlib.crc32(0, b"abc", 3)
"""

from rune.errors import RuneError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.api.crossing import Ref
    from rune.api.front import C, Runtime, bind, include
    from rune.api.proxies import CValue, Function, Header, List, Object

__all__ = ["C", "CValue", "Function", "Header", "List", "Object", "Ref", "RuneError", "Runtime", "bind", "include"]

if not TYPE_CHECKING:

    def __getattr__(name):
        """The command imports this package too, and must not pay for the API."""
        if name not in __all__:
            raise AttributeError(f"module 'rune' has no attribute {name!r}")
        from rune.api import crossing, front, proxies

        home = crossing if name == "Ref" else front if name in ("C", "Runtime", "bind", "include") else proxies
        globals()[name] = getattr(home, name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *__all__})
