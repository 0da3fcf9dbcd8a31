"""Built by cffi from native/ffi/register_calls.py."""

from typing import Any

lib: Any
