"""How a shim is called: what libffi cannot pass by value goes by pointer."""

from __future__ import annotations

from rune.ffi.header.model import VOID, CType, Pointer, Record, Signature

# The functions that a shim's library exports: the shim itself, and the one that tells it where shared statics are.
ENTRY, LINKER = "rune_shim", "rune_link"


class Shim:
    """Compiled code at `address`, which libffi can call as `signature`. It stays loaded for good.

    `type` is the call as C sees it, and `signature` is `type` with these changes:

    - each parameter whose index is in `indirect` is a pointer to the value. Those are all that are no passable
      integer, float or pointer; so every struct is;
    - if `indirect_result`, the shim returns void and has one more parameter, the last: a pointer to memory of the
      result's size and alignment, which it fills.
    """

    #: Whether it is that of a macro for a struct's place, and gives a pointer to that.
    gives_place = False
    #: For a macro, the C text that it evaluates.
    text = ""

    def __init__(
        self, address: int, type: Signature, signature: Signature, indirect: tuple[int, ...], indirect_result: bool
    ) -> None:
        self.address, self.type, self.signature = address, type, signature
        self.indirect, self.indirect_result = indirect, indirect_result


def describe(address: int, type: Signature) -> Shim:
    indirect = tuple(at for at, parameter in enumerate(type.parameters) if _goes_by_pointer(parameter))
    parameters = [Pointer(parameter) if _goes_by_pointer(parameter) else parameter for parameter in type.parameters]
    if _goes_by_pointer(type.result):
        return Shim(
            address, type, Signature(VOID, [*parameters, Pointer(type.result.but(const=False))]), indirect, True
        )
    return Shim(address, type, Signature(type.result, parameters), indirect, False)


def _goes_by_pointer(type: CType) -> bool:
    return isinstance(type, Record) or not type.passable
