"""C's `errno`, which cffi keeps for each thread from one call to the next."""

from __future__ import annotations

from rune.ffi import backend
from rune.ffi.values.kinds import Misfit
from rune.ffi.values.registry import builtin_kind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from rune.runtime.values import Value

read_errno = backend.get_errno


def write_errno(value: Value) -> None:
    try:
        backend.set_errno(builtin_kind("int").converted(value))
    except Misfit as misfit:
        raise misfit.at("errno (int)") from None
