"""Fast functions as plain C function pointers.

A pointer has no room for data, so a library has a row of slots: functions that each run the program with the inputs
of one closure.
"""

from __future__ import annotations

import os
from _thread import get_ident

from rune._native import FastClosure, Variant, data_of, fast_services, list_from, on_destroy, poke, view
from rune.base import cache
from rune.errors import RuneError
from rune.fast.crossing import Compiled
from rune.fast.types.c_calls import spelled
from rune.fast.types.steps import HIGHEST
from rune.ffi.memory.bounds import mark_at
from rune.ffi.shims.signatures import ENTRY
from rune.ffi.toolchain.backend import LOADER, call_with_addresses
from rune.runtime.calls import builtin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import NoReturn

    from rune._native import Box, Function
    from rune.fast.types.program import World
    from rune.ffi.marshal.c_kind import SignatureKind
    from rune.ffi.shims.builder import Built
    from rune.ffi.shims.linker import Linker
    from rune.runtime.values import Value

# More slots come from copies of the library, which need no compiler.
SLOTS = 32
#: What the pointers that last until exit use.
_kept: list[object] = []


class _Row:
    """The slots of one library and its copies. Equal code is loaded once, so all its variants share them."""

    def __init__(self, way_in: int, built: Built, linker: Linker) -> None:
        self._way_in, self._built, self._linker, self._next = way_in, built, linker, 0
        self._run = call_with_addresses(way_in, fast_services(), HIGHEST, 0, 0)

    def new_slot(self, closure: int) -> int:
        if self._next == SLOTS:
            self._way_in, self._next = self._copy(), 1  # The first slot runs its own library's code.
        self._next += 1
        return call_with_addresses(self._way_in, fast_services(), self._next - 1, closure, self._run)

    def _copy(self) -> int:
        path = f"{self._built['path']}.{os.urandom(8).hex()}"
        try:
            with open(self._built["path"], "rb") as original:
                cache.write_whole(path, original.read(), mode=0o700)
        except OSError as error:
            raise RuneError(f"cannot write {path}: {error.strerror}") from None
        try:
            library, _ = self._linker.libraries.open_shim(path, self._built["needs"], "a fast func")
            return LOADER.address(library, ENTRY) or 0
        finally:
            os.unlink(path)


_rows: dict[int, _Row] = {}


class _Slot:
    def __init__(self, variant: _CallbackVariant, words: bytes) -> None:
        self.closure = FastClosure(variant, len(words))
        self.address = variant.row.new_slot(self.closure.set_words(words))


class _CallbackVariant(Compiled):
    def __init__(self, world: World, function: Function, signature: SignatureKind) -> None:
        super().__init__(world, [function], signature)
        self._type, program = signature.type, self.entry.program
        result, *parameters = (spelled(program, each) for each in (self._type.result, *self._type.parameters))
        way_in, built, polls = self.load("for_callback", result, parameters, SLOTS)
        del self.entry
        self.native = Variant(self.inputs, 1, self, polls)
        self.row = _rows.get(way_in) or _rows.setdefault(way_in, _Row(way_in, built, self.linker))
        self._lasting: dict[bytes, _Slot] = {}
        self._vacant: list[_Slot] = []

    def lasting_slot(self, words: bytes, values: tuple[Value, ...]) -> _Slot:
        if words not in self._lasting:
            self._lasting[words] = _Slot(self, words)
            _kept.append(values)
        return self._lasting[words]

    def scoped_slot(self, words: bytes, values: tuple[Value, ...], scoped: Box) -> _Slot:
        """The one that was vacated last stays so a while, in case C still calls it."""
        slots: dict[object, _Slot] = data_of(scoped)
        if (self, words) not in slots:
            slot = slots[self, words] = self._vacant.pop(0) if len(self._vacant) > 1 else _Slot(self, words)
            slot.closure.set_words(words)
            poke(scoped, f"inputs {slot.address}", list_from(values))
            on_destroy(scoped, builtin("callback", lambda _: self._vacate(slot), "x"))
        return slots[self, words]

    def _vacate(self, slot: _Slot) -> None:
        slot.closure.set_words(None)
        self._vacant.append(slot)

    def refuse_dropped(self) -> NoReturn:
        raise RuneError(f"C called a C.callback ({self._type}) that nothing reaches any more; keep it in a variable")


class Pointers:
    """Those of one routine and one signature."""

    def __init__(self, world: World, signature: SignatureKind) -> None:
        self._world, self._signature = world, signature
        self._variants: list[_CallbackVariant] = []

    def _snapshot(self, function: Function) -> tuple[_CallbackVariant, bytes, tuple[Value, ...]]:
        for variant in self._variants:
            if (taken := variant.native.snapshot(function)) is not None:
                return variant, *taken
        self._variants.insert(0, variant := _CallbackVariant(self._world, function, self._signature))
        taken = variant.native.snapshot(function)
        assert taken is not None
        return variant, *taken

    def pointer_for(self, function: Function, scoped: Box | None) -> Box:
        variant, words, values = self._snapshot(function)
        slot = variant.lasting_slot(words, values) if scoped is None else variant.scoped_slot(words, values, scoped)
        slot.closure.home = get_ident()
        if scoped is None:
            return view(self._signature.pointer, slot.address, None)
        pointer = mark_at(self._signature.pointer, slot.address)
        poke(pointer, "callback", scoped)
        return pointer
