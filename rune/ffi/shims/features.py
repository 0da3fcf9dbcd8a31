"""Compiling for the features of this machine's processor, which the intrinsics of `immintrin.h` need."""

from __future__ import annotations

from rune.ffi.toolchain.compiler import FROM_INPUT, Compiler

_NATIVE = "-march=native"
_SIGNS = ("target specific option mismatch", "needs isa option", "target feature")


def is_missed_in(complaint: str) -> bool:
    return any(sign in complaint for sign in _SIGNS)


def flags() -> list[str]:
    """The headers must read as they did without the features, and arithmetic must round as it did."""
    plain, native = (_predefined(*more) for more in ((), (_NATIVE,)))
    return [_NATIVE, "-ffp-contract=off", *(f"-U{name}" for name in sorted(native - plain))]


def _predefined(*flags: str) -> set[str]:
    rows = Compiler().run(["-E", "-dM", *flags, *FROM_INPUT]).output.splitlines()
    return {row.split()[1].partition("(")[0] for row in rows if row.startswith("#define ")}
