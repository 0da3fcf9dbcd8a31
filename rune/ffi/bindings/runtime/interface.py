"""`ffi`."""

from __future__ import annotations

import os as _os
from typing import Any

from rune.ffi.bindings.runtime.arguments import _initial
from rune.ffi.bindings.runtime.c_types import _allocator, _pointer_to, _type
from rune.ffi.bindings.runtime.callbacks import _new_callback
from rune.ffi.bindings.runtime.members import _Lib
from rune.ffi.bindings.runtime.tables import (
    _ALIGNMENTS,
    _MEMBERS,
    _RECORDS,
    _TYPEDEFS,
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


ffi = _FFI()
