"""Rune from Python. `rune/__init__.py` gives these names when they are first asked for."""

from rune.api.front import C, Runtime, bind, include
from rune.python.c_proxies import Function, Header
from rune.python.c_values import CValue
from rune.python.calls import Ref
from rune.python.proxies import List, Object

__all__ = ["C", "CValue", "Function", "Header", "List", "Object", "Ref", "Runtime", "bind", "include"]
