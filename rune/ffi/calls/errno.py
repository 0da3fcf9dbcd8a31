"""C's `errno`, which cffi keeps for each thread from one call to the next."""

from __future__ import annotations

from rune.ffi.marshal.c_kind import Misfit
from rune.ffi.marshal.registry import integer_kind
from rune.ffi.toolchain import backend

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.runtime.values import Value

read_errno = backend.get_errno


def write_errno(value: Value) -> None:
    try:
        backend.set_errno(integer_kind("int").converted(value))
    except Misfit as misfit:
        raise misfit.at("errno (int)") from None
