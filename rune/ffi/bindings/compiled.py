"""The library of compiled code that goes beside a generated module."""

from __future__ import annotations

import os
from typing import NamedTuple

from rune.errors import RuneError
from rune.ffi.bindings.selection import Selection
from rune.ffi.header.model import Pointer, Record
from rune.ffi.libraries.elf import needs_of
from rune.ffi.libraries.symbols import RUNTIME_PREFIXES
from rune.ffi.shims import builder
from rune.ffi.shims.linker import AS_AN_OBJECT_FILE
from rune.ffi.toolchain import build
from rune.ffi.toolchain.compiler import FROM_INPUT

# At exit, the runtime has this put a gate into each of libffi's closures, since cffi crashes once Python has ended.
# While Python is ending, only the thread that ends it may pass. A callback that may not gives zero.
GUARD = """
typedef void rune_handler(void *, void *, void **, void *);
static rune_handler *rune_cffi_handler;
static int (*rune_is_running)(void);
static void *(*rune_thread_state)(void);
static __thread int rune_is_last_thread;
static void rune_gate(void *rune_cif, void *rune_result, void **rune_arguments, void *rune_data) {
    struct { int rune_abi, rune_count; void *rune_types; unsigned long *rune_result_size; } *rune_call = rune_cif;
    if (rune_is_running() || (rune_is_last_thread && rune_thread_state()))
        rune_cffi_handler(rune_cif, rune_result, rune_arguments, rune_data);
    else
        __builtin_memset(rune_result, 0, *rune_call->rune_result_size);
}
__attribute__((__visibility__("default")))
void rune_guard_callback(rune_handler **rune_slot, int (*rune_running)(void), void *(*rune_state)(void)) {
    rune_cffi_handler = *rune_slot, rune_is_running = rune_running, rune_thread_state = rune_state;
    rune_is_last_thread = 1;
    __atomic_store_n(rune_slot, rune_gate, __ATOMIC_RELEASE);
}
"""


class Compiled(NamedTuple):
    library: bytes
    #: The symbols that the header's libraries must give it.
    needs: list[str]


def compile_selection(selection: Selection, copies: str) -> Compiled | None:
    """Leaves out of the selection what will not compile or link. It is one library, so as to share static variables."""
    if compiled := _Compilation(selection, copies).result():
        return compiled
    types = [call.type for call in selection.functions.values()]
    may_get_callback = any(isinstance(each, (Pointer, Record)) for type in types for each in type.parameters)
    return Compiled(build.compiled(["-s", *FROM_INPUT], GUARD)[0], []) if may_get_callback else None


class _Compilation:
    def __init__(self, selection: Selection, copies: str) -> None:
        self._selection, self._sources, self._libraries = selection, selection.sources(), selection.libraries
        # An `assert` in a header would write down its path.
        folders = sorted({os.path.dirname(file) for file in selection.unit.table.files if os.path.isabs(file)})
        self._flags = [f"-fmacro-prefix-map={folder}/=" for folder in folders]
        self._flags += AS_AN_OBJECT_FILE if self._libraries.plan["overridden"] else ()
        if selection.unit.origin.versions:  # Only a `.symver` must meet its library before it is loaded.
            self._flags += link_flags(self._libraries.paths, copies)

    def result(self) -> Compiled | None:
        names = list(self._sources)
        built = self._attempt(names) if names or self._libraries.plan["overridden"] else None
        if not isinstance(built, RuneError):
            return built
        # If the header alone does not compile, there is no need to look for the shims that are to blame.
        names = self._sound(names, built, is_hopeless=isinstance(self._attempt([]), RuneError))
        return self._compiled(names) if names else None

    def _sound(self, names: list[str], error: RuneError, is_hopeless: bool = False) -> list[str]:
        """Halves a list that fails until it has found the shims to blame, and returns the rest."""
        if len(names) == 1 or is_hopeless:
            for name in names:
                self._selection.leave_out(name, f"it does not compile: {error.message}")
            return []
        sound = []
        for half in names[: len(names) // 2], names[len(names) // 2 :]:
            built = self._attempt(half)
            sound += self._sound(half, built) if isinstance(built, RuneError) else half
        return sound

    def _attempt(self, names: list[str]) -> Compiled | RuneError:
        try:
            return self._compiled(names)
        except RuneError as error:
            return error

    def _compiled(self, names: list[str]) -> Compiled:
        unit, needs = self._selection.unit, []
        library = builder.compiled(unit, GUARD + "".join(self._sources[name] for name in names), self._flags)
        versioned = {name for name, _ in unit.origin.versions.values()}
        for symbol in needs_of(library):
            if symbol in versioned or (symbol.startswith(RUNTIME_PREFIXES) and symbol not in unit):
                continue
            if not self._selection.is_linked(symbol):
                raise RuneError(f"'{symbol}' is in no library")
            needs.append(symbol)
        return Compiled(library, needs)


def link_flags(paths: list[str], copies: str) -> list[str]:
    """`copies` is the folder for libraries that are not installed. Given a path, the linker might write it down."""
    libraries = [flag for path in paths for flag in ("-L", os.path.dirname(path), f"-l:{os.path.basename(path)}")]
    return [*libraries, "-Xlinker", f"-rpath=$ORIGIN:$ORIGIN/{copies}"]
