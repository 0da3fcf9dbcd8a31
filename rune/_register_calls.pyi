"""Built by cffi from native/register_calls.py."""

from typing import Any

lib: Any
