"""Writes a Python module that calls a C library through cffi alone. `write_bindings` is the way in."""

from rune.ffi.bindings.writer import write_bindings

__all__ = ["write_bindings"]
