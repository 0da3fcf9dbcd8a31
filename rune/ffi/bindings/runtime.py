"""The start of every generated module, which gets this text without this docstring. Rune itself never imports it.

A header's names share the module with these, so each global starts with an underscore; and no builtin is used whose
name a C library is likely to want.
"""

from __future__ import annotations

import _thread
import os as _os
import sys as _sys

import _cffi_backend

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any
del TYPE_CHECKING

_backend: Any = _cffi_backend
_plain = _backend.FFI()

# The end of the module fills these tables. Their types are C text, which is read on first use.
_TYPEDEFS: dict[str, str] = {}
_FUNCTION_TYPEDEFS: list[str] = []  # Those that name a function, and not a pointer to one.
_ALIGNMENTS: dict[str, int] = {}  # Of the typedefs whose alignment cffi would get wrong.
_RECORDS: dict[str, Any] = {}  # None, or the size, the alignment, and (name, type, bit width, offset) fields.
_FUNCTIONS: dict[str, str] = {}  # By symbol.
_LIBRARIES: list[tuple[list[str], int]] = []  # The names to try for each, and its dlopen flags.
_ATTRIBUTES: dict[str, Callable[[], Any]] = {}
_VARIABLES: dict[str, tuple[Callable[[], Any], bool]] = {}  # What gives its address, and whether it is const.
_LEFT_OUT: dict[str, str] = {}

_PACKED = 0x08  # cffi's flag for a struct whose bit-fields follow each other with no gaps.
_MALLOC_ALIGNMENT = 16
_REGISTER = 8  # In bytes.
_QUALIFIERS = ("const", "volatile", "restrict")
_SIGNS = ("*", "(", ")", "[", "]", ",", "...")

_lock = _thread.RLock()
_types: dict[str, Any] = {}
_unfinished: dict[str, Any] = {}
_opened: dict[int, Any] = {}
_callbacks: dict[tuple[Any, str], Any] = {}


def _require_platform(system: str, machine: str) -> None:
    here = (_sys.platform, _os.uname().machine if _sys.platform == system else "", _sys.maxsize > 2**32)
    if here != (system, machine, True):
        raise ImportError(
            f"{__name__} was generated for 64-bit {system} on {machine}, and its layouts and constants do not hold on "
            f"this platform ({' '.join(here[:2]).strip()}): generate it again here"
        )


def _type(text: Any) -> Any:
    """The cffi type for C text; anything else is passed through."""
    if not isinstance(text, str):
        return text
    with _lock:
        if text not in _types:
            _types[text] = _parse(text)
        while _unfinished:
            _finish(_unfinished[[*_unfinished][-1]])
        return _types[text]


def _parse(text: str) -> Any:
    spaced = text
    for sign in _SIGNS:
        spaced = spaced.replace(sign, f" {sign} ")
    words = [word for word in spaced.split() if word not in _QUALIFIERS]
    try:
        return _declared(words)
    except (IndexError, ValueError, _plain.error):
        raise _plain.error(f"{text!r} is not a C type that {__name__} knows") from None


def _declared(words: list[str]) -> Any:
    count = [word in _SIGNS for word in [*words, "*"]].index(True)
    for length in (count, count - 1):  # The last word may be a parameter's name.
        name = " ".join(words[:length])
        if name in _TYPEDEFS or name in _RECORDS:
            return _derived(_named(name), words[count:], name in _FUNCTION_TYPEDEFS)
    try:
        base = _plain.typeof(" ".join(words[:count]))
    except _plain.error:
        base = _plain.typeof(" ".join(words[: count - 1]))
    return _derived(base, words[count:])


def _named(name: str) -> Any:
    if name not in _types:
        if name in _RECORDS:
            make = _backend.new_union_type if name.startswith("union ") else _backend.new_struct_type
            _types[name] = _unfinished[name] = make(name)
        else:
            _types[name] = _plain.typeof(name) if name == "wchar_t" else _parse(_TYPEDEFS[name])
    return _types[name]


def _derived(ctype: Any, words: list[str], is_function: bool = False) -> Any:
    """Applies a declarator: its stars, then its suffixes from the right, then what it has in brackets.

    cffi has no function types, only pointers to them, so the first star on a function changes nothing.
    """
    while words[:1] == ["*"]:
        ctype, words = ctype if is_function else _pointer_to(ctype), words[1:]
        is_function = False
    groups = _split(words[1:] if words and words[0] not in _SIGNS else words, (")", "]"))
    inner = groups.pop(0)[1:-1] if groups and groups[0][:2] == ["(", "*"] else []
    for group in groups[::-1]:
        if group[0] + group[-1] == "()":
            ctype = _function_type(ctype, [part[:-1] for part in _split([*group[1:-1], ","], (",",))])
        else:
            (length,) = group[1:-1] or [""]
            ctype = _backend.new_array_type(_pointer_to(_finish(ctype)), int(length, 0) if length else None)
    return _derived(ctype, inner, bool(groups) and groups[0][0] == "(") if inner else ctype


def _split(words: list[str], ends: tuple[str, ...]) -> list[list[str]]:
    parts: list[list[str]] = [[]]
    depth = 0
    for word in words:
        depth += (word in ("(", "[")) - (word in (")", "]"))
        parts[-1].append(word)
        if not depth and word in ends:
            parts.append([])
    if parts.pop():
        raise ValueError(words)
    return parts


def _pointer_to(ctype: Any) -> Any:
    return _backend.new_pointer_type(ctype)


def _function_type(result: Any, parameters: list[list[str]]) -> Any:
    types = [_finish(_declared(words)) for words in parameters if words not in ([], ["void"], ["..."])]
    return _backend.new_function_type(tuple(types), _finish(result), ["..."] in parameters)


def _finish(ctype: Any) -> Any:
    """Gives a struct its fields. Those that it only points to wait their turn, so long chains need no recursion."""
    if _unfinished.pop(ctype.cname, None) and _RECORDS[ctype.cname]:
        size, align, rows = _RECORDS[ctype.cname]
        fields = [(name, _finish(_parse(text)), width, offset) for name, text, width, offset in rows]
        flags = _PACKED if [row for row in rows if row[2] >= 0] else 0
        _backend.complete_struct_or_union(ctype, fields, None, size, align, flags)
    return ctype


class _FFI(_backend.FFI):  # type: ignore[misc]
    """cffi's usual interface, which here knows the header's types."""

    def typeof(self, cdecl: Any) -> Any:
        return _type(cdecl) if isinstance(cdecl, (str, self.CType)) else _plain.typeof(cdecl)

    def new(self, cdecl: Any, init: Any = None) -> Any:
        """As in cffi; but a struct or a scalar type stands for a pointer to it, and any alignment is kept."""
        ctype = _type(cdecl)
        ctype = ctype if ctype.kind in ("pointer", "array") else _pointer_to(ctype)
        align = _ALIGNMENTS.get(cdecl.split("[")[0].strip(" *"), 1) if isinstance(cdecl, str) else 1
        if ctype.item.kind in ("struct", "union", "array") and _plain.alignof(ctype.item) > align:
            align = _plain.alignof(ctype.item)
        if align <= _MALLOC_ALIGNMENT:
            return _plain.new(ctype, init)

        def allocate(size: int) -> Any:
            block = _plain.new("char[]", size + align)
            return _plain.gc(block + -int(_plain.cast("uintptr_t", block)) % align, lambda _: block)

        return _plain.new_allocator(allocate)(ctype, init)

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

    def callback(self, cdecl: Any, *arguments: Any, **options: Any) -> Any:
        return _plain.callback(_type(cdecl), *arguments, **options)

    def from_buffer(self, cdecl: Any, *arguments: Any, **options: Any) -> Any:
        return _plain.from_buffer(_type(cdecl), *arguments, **options)


ffi = _FFI()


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


def _address(symbol: str) -> Any:
    """Searches the header's libraries, then the running program with its C library."""
    for index in range(len(_LIBRARIES) - 1, -1, -1):
        _library(index)
    standard = _lookup(_backend.load_library("libm.so.6", _os.RTLD_GLOBAL), symbol)
    for index in range(len(_LIBRARIES)):
        if (address := _lookup(_library(index), symbol)) not in (None, standard):
            return address
    if standard is None:
        tried = [names[-1] for names, _ in _LIBRARIES] + ["the C library"]
        raise OSError(f"{__name__} cannot find the symbol {symbol!r} in {', '.join(tried)}")
    return _lookup(_backend.load_library(None, 0), symbol) or standard


def _lookup(library: Any, symbol: str) -> Any:
    try:
        return library.load_function(_plain.typeof("void *"), symbol)
    except AttributeError:
        return None


class _Functions(dict):  # type: ignore[type-arg]
    def __missing__(self, symbol: str) -> Any:
        self[symbol] = ffi.cast(_FUNCTIONS[symbol], _address(symbol))
        return self[symbol]


_c = _Functions()


def _pointer(value: Any) -> Any:
    return _plain.NULL if value is None else value


def _nonnull(value: Any, name: str) -> Any:
    if isinstance(value, _plain.CData) and not value:
        raise ValueError(f"{name} must not be null")
    return value


def _input(value: Any) -> Any:
    """For a pointer to const bytes: also a str, or any buffer."""
    if isinstance(value, str):
        return value.encode("utf-8", "surrogateescape")
    is_ready = value is None or isinstance(value, (bytes, list, tuple, _plain.CData))
    return _pointer(value) if is_ready else _plain.from_buffer(value)


def _output(value: Any) -> Any:
    """For a pointer to bytes that C may write: a str or bytes is copied, and a buffer must be writable."""
    if isinstance(value, (str, bytes)):
        return _plain.new("char[]", _input(value))
    is_ready = value is None or isinstance(value, (list, tuple, _plain.CData))
    return _pointer(value) if is_ready else _plain.from_buffer(value, require_writable=True)


def _callback(function: Any, text: str) -> Any:
    """A Python function stays callable until exit, since C may keep it. Its None is zero."""
    if function is None or isinstance(function, _plain.CData):
        return _pointer(function)
    if not callable(function):
        raise TypeError(f"a {text} needs a function, not {function!r}")
    if (function, text) not in _callbacks:
        result = _type(text).result

        def call(*arguments: Any) -> Any:
            value = function(*arguments)
            if result.kind == "void":
                return None
            return _plain.new(_pointer_to(result))[0] if value is None else value

        _callbacks[function, text] = ffi.callback(text, call)
    return _callbacks[function, text]


def _variadic(values: tuple[Any, ...]) -> list[Any]:
    return [_promoted(value) for value in values]


def _promoted(value: Any) -> Any:
    """As C passes it for `...`. cffi promotes the small integers itself."""
    if isinstance(value, (int, float)):
        return _plain.cast("double" if isinstance(value, float) else "long", value)
    ctype = _plain.typeof(value) if isinstance(value, _plain.CData) else None
    if ctype is _plain.typeof("float"):
        return _plain.cast("double", float(value))
    is_in_two_registers = ctype and ctype.kind == "struct" and _REGISTER < _plain.sizeof(ctype) <= 2 * _REGISTER
    if is_in_two_registers and _floating(ctype) == {True, False}:
        raise TypeError(f"libffi can misplace a {value!r} in '...', since it mixes integers and floats")
    return _output(value)


def _floating(ctype: Any) -> Any:
    """Whether each scalar in the type is a floating one, as a set."""
    if ctype.kind in ("struct", "union"):
        return {answer for _, field in ctype.fields for answer in _floating(field.type)}
    return _floating(ctype.item) if ctype.kind == "array" else {ctype.cname in ("float", "double")}


def _string(pointer: Any) -> str | None:
    return _plain.string(pointer).decode("utf-8", "surrogateescape") if pointer else None


def _number(value: Any) -> float:
    return float(value)


def __getattr__(name: str) -> Any:
    if name in _VARIABLES:
        return _VARIABLES[name][0]()[0]
    if name in _ATTRIBUTES:
        return _ATTRIBUTES[name]()
    reason = f": it was left out because {_LEFT_OUT[name]}" if name in _LEFT_OUT else ""
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}{reason}")


def __dir__() -> list[str]:
    return [*globals(), *_ATTRIBUTES, *_VARIABLES]


class _Module(_sys.__class__):  # type: ignore[misc, name-defined]
    """Makes an assignment to a C variable reach C."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _VARIABLES:
            super().__setattr__(name, value)
        elif _VARIABLES[name][1]:
            raise AttributeError(f"{name} is const")
        else:
            _VARIABLES[name][0]()[0] = _pointer(value)


if __name__ in _sys.modules:
    _sys.modules[__name__].__class__ = _Module
