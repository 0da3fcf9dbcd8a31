"""`lib`, and the attributes of the module that are made at each read."""

from __future__ import annotations

import sys as _sys
from typing import Any

from rune.ffi.bindings.runtime.c_types import _type
from rune.ffi.bindings.runtime.functions import (
    _GETTER,
    _address,
    _assign,
    _cast,
    _evaluated,
    _function,
    _unsized,
    _variable,
)
from rune.ffi.bindings.runtime.libraries import _MissingSymbol
from rune.ffi.bindings.runtime.strings import _literal
from rune.ffi.bindings.runtime.tables import (
    _ATTRIBUTES,
    _BY_POINTER,
    _FUNCTIONS,
    _LEFT_OUT,
    _MEMBERS,
    _PREFIXES,
    _UNLISTED,
    _plain,
)


def _text_constant(text: str, value: str) -> Any:
    return _literal(value, _type(text))


def _errno() -> int:
    return int(_plain.errno)


def _macro(read: Any) -> Any:
    """A macro that compiled code evaluates at each read, as the Python function `read` does."""
    return read()


def _same(function: Any) -> Any:
    return function


def _c_name(name: str, table: dict[str, Any]) -> str | None:
    return next((prefix + name for prefix in ("", *_PREFIXES) if prefix + name in table), None)


def _missing(owner: str, name: str) -> AttributeError:
    c_name = _c_name(name, _LEFT_OUT)
    reason = f": it was left out because {_LEFT_OUT[c_name]}" if c_name else ""
    return AttributeError(f"{owner} has no attribute {name!r}{reason}")


class _Lib:
    """The header's functions, constants and variables, as cffi's `lib` has them."""

    __slots__ = ("__dict__", "__weakref__", "_library")
    _library: Any

    def __init__(self, library: Any = None) -> None:
        object.__setattr__(self, "_library", library)

    def __repr__(self) -> str:
        return f"<Lib object for {__name__!r}>"

    def __dir__(self) -> list[str]:
        return [name for name, row in _MEMBERS.items() if row[0] not in (_evaluated, _macro)]

    @property
    def __all__(self) -> list[str]:
        return [name for name in dir(self) if _MEMBERS[name][0] is not _variable and hasattr(self, name)]

    def _row(self, name: str) -> tuple[Any, ...]:
        if (c_name := _c_name(name, _MEMBERS)) is None:
            raise _missing(f"the lib of {__name__!r}", name)
        return _MEMBERS[c_name]

    def _locate(self, symbol: str) -> Any:
        """As in cffi, `hasattr` tells whether the library has a symbol."""
        if self._library is not None:
            return self._library.load_function(_plain.typeof("void *"), symbol)
        try:
            return _address(symbol)
        except _MissingSymbol as error:
            raise AttributeError(str(error)) from None

    def __getattr__(self, name: str) -> Any:
        make, *arguments = self._row(name)
        if make in (_variable, _unsized):
            return make(*arguments, self._locate)
        is_plain = make is _function and arguments[0] in _FUNCTIONS and arguments[0] not in _BY_POINTER
        # Compiled code is not found in a library from `dlopen`, and it would call the module's own.
        if is_plain or (self._library is not None and make in (_function, _evaluated)):
            address = self._locate(arguments[0])
            value = _cast(_FUNCTIONS[arguments[0]], address)
        else:
            value = make(*arguments)
        if make not in (_evaluated, _macro, _errno):
            vars(self)[name] = value
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        row = self._row(name)
        if row[0] is not _variable:
            raise AttributeError(f"cannot write to function or constant {name!r}")
        _assign(name, row, value, self._locate)

    def _pointer_for(self, name: str) -> Any:
        make, *arguments = self._row(name)
        if make in (_variable, _unsized):
            return _cast(arguments[0], self._locate(arguments[1]))
        if make is not _function:
            raise AttributeError(f"cannot take the address of the constant {name!r}")
        function = getattr(self, name)
        # cffi has no type for a function that needs a shim, but C can use its address.
        return function if isinstance(function, _plain.CData) else self._locate(_GETTER + str(_c_name(name, _MEMBERS)))


def _own_lib(name: str) -> _Lib:
    """As with a module that cffi compiled, names can be imported from it."""
    lib = _Lib()
    if __name__ in _sys.modules:
        _sys.modules[f"{__name__}.{name}"] = lib  # type: ignore[assignment]
    return lib


def __getattr__(name: str) -> Any:
    if (row := _ATTRIBUTES.get(name) or _UNLISTED.get(name)) is None:
        raise _missing(f"module {__name__!r}", name)
    return row[0](*row[1:])


def __dir__() -> list[str]:
    return [*globals(), *(name for name, row in _ATTRIBUTES.items() if _can_be_read(row))]


def _can_be_read(row: tuple[Any, ...]) -> bool:
    """`help` reads all that `dir` lists, and must work where a variable or its library is missing."""
    try:
        return row[0] not in (_variable, _unsized) or bool(_address(row[2]))
    except OSError:
        return False


class _Module(_sys.__class__):  # type: ignore[misc, name-defined]
    """Makes an assignment to a C variable reach C."""

    def __setattr__(self, name: str, value: Any) -> None:
        if _ATTRIBUTES.get(name, [None])[0] is _variable:
            _assign(name, _ATTRIBUTES[name], _plain.NULL if value is None else value)
        else:
            super().__setattr__(name, value)


if __name__ in _sys.modules:
    _sys.modules[__name__].__class__ = _Module
