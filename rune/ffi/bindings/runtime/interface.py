"""`ffi`, `lib`, and the attributes of the module that are made at each read."""

from __future__ import annotations

import os as _os
import sys as _sys
from typing import Any

from rune.ffi.bindings.runtime.arguments import _initial
from rune.ffi.bindings.runtime.c_types import _allocator, _pointer_to, _type
from rune.ffi.bindings.runtime.callbacks import _new_callback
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
    _ALIGNMENTS,
    _ATTRIBUTES,
    _BY_POINTER,
    _FUNCTIONS,
    _LEFT_OUT,
    _MEMBERS,
    _PREFIXES,
    _RECORDS,
    _TYPEDEFS,
    _UNLISTED,
    _backend,
    _plain,
)

_makers: dict[Any, tuple[Any, Any]] = {}  # For each first argument of `ffi.new`, the allocator and the type.


class _FFI(_backend.FFI):  # type: ignore[misc]
    """cffi's usual interface, which here knows the header's types."""

    def typeof(self, cdecl: Any) -> Any:
        return _type(cdecl) if isinstance(cdecl, (str, self.CType)) else _plain.typeof(cdecl)

    def new(self, cdecl: Any, init: Any = None) -> Any:
        """As in cffi; but a struct or a scalar type stands for a pointer to it, and any alignment is kept."""
        allocate, ctype = _makers.get(cdecl) or _maker(cdecl)
        try:
            return allocate(ctype, init)
        except TypeError:
            pass
        return allocate(ctype, _initial(init, ctype.item if ctype.kind == "pointer" else ctype, None))

    def new_allocator(self, *arguments: Any, **options: Any) -> Any:
        allocate = _plain.new_allocator(*arguments, **options)
        return lambda cdecl, init=None: allocate(_type(cdecl), init)

    def cast(self, cdecl: Any, source: Any) -> Any:
        return _plain.cast(_type(cdecl), source)

    def sizeof(self, cdecl: Any) -> Any:
        return _plain.sizeof(_type(cdecl))

    def alignof(self, cdecl: Any) -> Any:
        return (isinstance(cdecl, str) and _ALIGNMENTS.get(cdecl)) or _plain.alignof(_type(cdecl))

    def offsetof(self, cdecl: Any, *fields: Any) -> Any:
        return _plain.offsetof(_type(cdecl), *fields)

    def getctype(self, cdecl: Any, replace_with: str = "") -> Any:
        return _plain.getctype(_type(cdecl), replace_with)

    def callback(self, cdecl: Any, python_callable: Any = None, error: Any = None, onerror: Any = None) -> Any:
        ctype = _type(cdecl)
        if python_callable is None:
            return lambda function: _new_callback(ctype, function, error, onerror)
        return _new_callback(ctype, python_callable, error, onerror)

    def from_buffer(self, cdecl: Any, *arguments: Any, **options: Any) -> Any:
        return _plain.from_buffer(_type(cdecl), *arguments, **options)

    def addressof(self, cdata: Any, *fields: Any) -> Any:
        return cdata._pointer_for(*fields) if isinstance(cdata, _Lib) else _plain.addressof(cdata, *fields)

    def list_types(self) -> tuple[list[str], list[str], list[str]]:
        tags = [name.split() for name in sorted(_RECORDS) if "$" not in name]
        structs, unions = ([tag for keyword, tag in tags if keyword == wanted] for wanted in ("struct", "union"))
        return sorted(_TYPEDEFS), structs, unions

    def integer_const(self, name: str) -> int:
        if _MEMBERS.get(name, [None])[0] is not int:
            raise AttributeError(f"{__name__} has no integer constant {name!r}")
        return int(_MEMBERS[name][1])

    def dlopen(self, name: Any, flags: int = 0) -> Any:
        """A `lib` for the library of that name, without the macros and inline functions that were compiled."""
        return _Lib(_backend.load_library(_os.fspath(name) if isinstance(name, _os.PathLike) else name, flags))

    def dlclose(self, lib: Any) -> None:
        library = lib._library
        if library is None:
            raise _plain.error("only a library from dlopen can be closed")
        library.close_lib()
        vars(lib).clear()


def _maker(cdecl: Any) -> tuple[Any, Any]:
    ctype = _type(cdecl)
    if not isinstance(ctype, _plain.CType):
        raise TypeError(f"expected a C type or its text, not {cdecl!r}")
    ctype = ctype if ctype.kind in ("pointer", "array") else _pointer_to(ctype)
    align = _ALIGNMENTS.get(cdecl.split("[")[0].strip(" *"), 1) if isinstance(cdecl, str) else 1
    return _makers.setdefault(cdecl, (_allocator(ctype, align), ctype))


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


ffi = _FFI()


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
