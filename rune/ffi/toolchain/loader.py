"""Loads libraries so that their symbols are bound as in a C program, whatever this process has loaded before.

The dynamic loader looks for a symbol in the running program's libraries first, and those are Python's. With
RTLD_DEEPBIND it looks first in the library being opened and in its dependencies, in order. So `Loader.open` opens a
*scope*: a library with no code, made in memory, whose dependencies are in the order that a C program would have.
Among them are the preloaded libraries, and the running program ahead of the C library, since it may hold the live
`environ` or another `malloc`. That is what RTLD_DEEPBIND alone gets wrong, and why the sanitizers refuse it.

This file imports nothing of Rune's and defines only `Loader`, so that generated modules can carry it.
"""

from __future__ import annotations

import os

import _cffi_backend

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from typing import Any


class Loader:
    """A handle is an int. Nothing is ever unloaded, and every symbol is bound at once, so no call can miss one."""

    #: The name under which the dynamic loader knows the running program.
    PROGRAM = ""
    #: A search of the maths library goes on into the C library.
    C_LIBRARIES = ("libm.so.6", "libc.so.6")

    def __init__(self) -> None:
        self._backend: Any = _cffi_backend
        self._ffi = self._backend.FFI()
        # The C library's own `dlopen`, and not a sanitizer's, which would refuse RTLD_DEEPBIND.
        library = self._backend.load_library("libdl.so.2", os.RTLD_NODELETE)

        def function(name: str, type: str) -> Callable[..., Any]:
            found = library.load_function(self._ffi.typeof(type), name)

            def call_keeping_errno(*arguments: object) -> Any:
                errno, result = self._ffi.errno, found(*arguments)
                self._ffi.errno = errno
                return result

            return call_keeping_errno

        self._dlopen = function("dlopen", "uintptr_t (*)(char *, int)")
        self._dlsym = function("dlsym", "uintptr_t (*)(uintptr_t, char *)")
        self._dlvsym = function("dlvsym", "uintptr_t (*)(uintptr_t, char *, char *)")
        self._dladdr = function("dladdr", "int (*)(uintptr_t, char **)")
        self._dlerror = function("dlerror", "char *(*)(void)")
        self.program = self._open(self.PROGRAM, 0)
        # Being global, it also serves libraries that forgot -lm.
        self.c_library = self._open(self.C_LIBRARIES[0], os.RTLD_GLOBAL)
        self._preloads = {name: handle for name in self._preload_names() if (handle := self.loaded(name))}

    def open(
        self,
        libraries: Sequence[str],
        dependencies: Sequence[str] = (),
        own: Sequence[str] = (),
        definitions: Mapping[str, int] | None = None,
        is_global: bool = False,
    ) -> int:
        """Loads what a program would that is made of `own` and linked to `libraries`. Raises OSError if it cannot.

        `dependencies` are the paths of what those need, where the loader is not to choose. One that has no soname must
        be followed by its file's name. `definitions` has addresses for symbols, which win over all others. If
        `is_global`, what is loaded later sees the symbols too.
        """
        order = [*own, *self._preloads, *libraries, self.PROGRAM, *self.C_LIBRARIES, *dependencies]
        # A preloaded wrapper asks for the next definition, which must be global to be found.
        flags = os.RTLD_DEEPBIND | (os.RTLD_GLOBAL if is_global or (libraries and self._preloads) else 0)
        return self._open_scope(order, definitions or {}, flags)

    def gathered(self, libraries: Sequence[str]) -> int:
        """A handle that searches loaded libraries in order, then the C library, then what they depend on."""
        return self._open_scope([*libraries, *self.C_LIBRARIES], {}, 0) if libraries else self.c_library

    def loaded(self, name: str) -> int | None:
        """The handle of a library that is loaded already."""
        return self._dlopen(os.fsencode(name), os.RTLD_LAZY | os.RTLD_NOLOAD) or self._forget_error()

    def address(self, handle: int, symbol: str, version: str | None = None) -> int | None:
        """Where a library, or one that it depends on, has a function or variable."""
        name = os.fsencode(symbol)
        found = self._dlvsym(handle, name, os.fsencode(version)) if version else self._dlsym(handle, name)
        return found or self._forget_error()

    def find(self, handle: int, symbol: str, version: str | None = None) -> int | None:
        """As `address`, but gives what stands in for it in this process, if anything does."""
        for preload in self._preloads.values():
            if (address := self.address(preload, symbol)) and self._holder(address) == preload:
                return address
        address = self.address(handle, symbol, version)
        is_standard = address and address == self.address(self.c_library, symbol)
        return self.address(self.program, symbol) if is_standard else address

    def _holder(self, address: int) -> int | None:
        information = self._ffi.new("char *[4]")
        is_known = self._dladdr(address, information)
        return self.loaded(os.fsdecode(self._ffi.string(information[0]))) if is_known else None

    def _forget_error(self) -> int | None:
        """C code that asks `dlerror` must not be told of this failure."""
        self._dlerror()
        return None

    def _open(self, name: str, flags: int) -> int:
        handle: int = self._dlopen(os.fsencode(name), flags | os.RTLD_NOW | os.RTLD_NODELETE)
        if not handle:
            raise OSError(os.fsdecode(self._ffi.string(self._dlerror())))
        return handle

    def _open_scope(self, order: Sequence[str], definitions: Mapping[str, int], flags: int) -> int:
        image = self._image(order, definitions)
        if not os.path.isdir("/proc/self/fd"):
            import tempfile

            with tempfile.NamedTemporaryFile(buffering=0) as named:
                named.write(image)
                return self._open(named.name, flags)
        with open(os.memfd_create("scope"), "wb", buffering=0) as file:
            file.write(image)
            # The loader takes one name for one library, and descriptors are used again. So the name spells the inode.
            spelling = f"{os.fstat(file.fileno()).st_ino:b}".replace("0", "/").replace("1", "/.")
            return self._open(f"/proc/{os.readlink('/proc/self')}/fd{spelling}/{file.fileno()}", flags)

    @staticmethod
    def _image(order: Sequence[str], definitions: Mapping[str, int]) -> bytes:
        """The ELF file of a scope: a header, three segments, the dynamic section, symbols, their hash table, names."""
        needed, hash_table, names_at, symbols_at, names_size, symbol_size, run_path = 1, 4, 5, 6, 10, 11, 29
        loadable, dynamic, stack, read_write, global_binding, absolute = 1, 2, 0x6474E551, 6, 0x10, 0xFFF1
        names, count = bytearray(1), len(definitions)

        def name(text: str) -> int:
            at = len(names)
            names.extend(os.fsencode(text) + b"\0")
            return at

        def packed(widths: str, *rows: Sequence[int]) -> bytes:
            fields = (zip(widths, row, strict=True) for row in rows)
            return b"".join([value.to_bytes(int(width), "little") for row in fields for width, value in row])

        folders = dict.fromkeys(os.path.dirname(path) for path in order if path.startswith("/"))
        entries = [(needed, name(each)) for each in order] + [(run_path, name(":".join(folders) or "/"))]
        rows = [(name(symbol), global_binding, absolute, address, 0) for symbol, address in definitions.items()]
        symbols = packed("42288", [0] * 5, *rows)
        # One bucket, whose chain leads from the last symbol to the first.
        table = packed("4" * (count + 4), (1, count + 1, count, 0, *range(count)))
        start, size = 64 + 3 * 56, 16 * (len(entries) + 6)
        table_at = start + size + len(symbols)
        entries += [(symbols_at, start + size), (hash_table, table_at), (names_at, table_at + len(table))]
        entries += [(names_size, len(names)), (symbol_size, 24), (0, 0)]
        places = (loadable, 0, table_at + len(table) + len(names)), (dynamic, start, size), (stack, 0, 0)
        page, machine = os.sysconf("SC_PAGESIZE"), 62 if os.uname().machine == "x86_64" else 183
        header = packed("2248884222222", (3, machine, 1, 0, 64, 0, 0, 64, 56, len(places), 0, 0, 0))
        segments = packed("44888888", *((kind, read_write, *[at] * 3, span, span, page) for kind, at, span in places))
        return b"\x7fELF\2\1\1" + bytes(9) + header + segments + packed("88", *entries) + symbols + table + names

    @staticmethod
    def _preload_names() -> list[str]:
        """From the environment as it was at the start too, since a program may hide the setting from its children."""

        def text_of(path: str) -> str:
            try:
                with open(path, "rb") as file:
                    return os.fsdecode(file.read())
            except OSError:
                return ""

        first = f"\0{text_of('/proc/self/environ')}".partition("\0LD_PRELOAD=")[2].partition("\0")[0]
        lists = f"{first} {os.environ.get('LD_PRELOAD', '')} {text_of('/etc/ld.so.preload')}"
        return lists.replace(":", " ").split()
