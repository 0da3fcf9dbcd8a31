"""Headers, functions and `C` as Python sees them. native/api does their usual selections and calls."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

from rune import _native
from rune._native import data_of, kind_of, routine_of, to_python, to_rune
from rune.errors import RuneError
from rune.python.calls import call_from_python
from rune.python.crossing import PLAIN_TYPES, proxy_makers
from rune.python.errors import UnknownAttribute, UnknownIndex, UnknownKey, hosted, raised_for_host, run_script_code
from rune.python.objects import OBJECT
from rune.python.proxies import Object, Shown, apply
from rune.runtime import maps
from rune.runtime.values import type_name

if TYPE_CHECKING:
    from inspect import Signature

    from rune.ffi.header.unit import Unit
    from rune.runtime.values import Value


class _Documentation:
    """The `__doc__` of a class whose instances have their own, which are read from the header when asked for."""

    def __init__(self, of_class: str | None) -> None:
        self._of_class = of_class

    def __get__(self, proxy: _Selectable | None, owner: type) -> str | None:
        if proxy is None:
            return self._of_class
        from rune.python.documentation import text_on

        return hosted(text_on, proxy._rune_value, getattr(proxy, "_rune_origin", None)) or self._of_class


class _Selectable(Shown, _native.SelectingProxy):
    """Attributes and items are both the value's keys, so it has no methods that could hide one."""

    __slots__ = ()

    def __init_subclass__(cls) -> None:
        cls.__doc__ = _Documentation(cls.__doc__)  # type: ignore[assignment]

    def _rune_select(self, key: Any, is_attribute: bool) -> Any:
        if is_attribute and (key == "_rune_origin" or (key.startswith("__") and key.endswith("__"))):
            raise AttributeError(key)
        try:
            return to_python(self._rune_value[to_rune(key)])
        except RuneError as error:
            message = raised_for_host(error).message
        raise _unknown(key, is_attribute)(message)

    def _rune_store(self, key: object, value: object, is_attribute: bool) -> None:
        try:
            apply(_native.store, self, key, value)
        except RuneError as error:
            if not _lacks(self._rune_value, key):
                raise
            raise _unknown(key, is_attribute)(error.message) from None

    def __contains__(self, key: object) -> bool:
        return bool(apply(maps.has, self, key))

    def __dir__(self) -> list[str]:
        try:
            return [key for key in maps.keys(self._rune_value) if isinstance(key, str)]
        except RuneError:
            return []

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _native.Proxy) and bool(self._rune_value == other._rune_value)

    def __hash__(self) -> int:
        return hash(self._rune_value)


def _lacks(value: Value, key: object) -> bool:
    """A pointer has any index, and an array of one struct has its fields."""
    sort = type_name(value)
    knows_keys = (
        isinstance(key, int) if sort == "array" else isinstance(key, str) and sort in ("header", "struct", "pointer")
    )
    try:
        return knows_keys and not maps.has(value, key)
    except RuneError:  # An array of unknown length.
        return False


def _unknown(key: object, is_attribute: bool) -> type[RuneError]:
    return UnknownAttribute if is_attribute else UnknownKey if isinstance(key, str) else UnknownIndex


class Header(_Selectable):
    """What a header declares, as attributes. A tag such as "struct stat" is an item, and so is any Python keyword."""

    __slots__ = ()

    def __init__(self, value: Value) -> None:
        self._rune_known = {}

    def _rune_select(self, key: Any, is_attribute: bool) -> Any:
        header, known = self._rune_value, self._rune_known
        value = declared_in(data_of(header).unit, key, super()._rune_select(key, is_attribute))
        assert known is not None
        if _native.contains(header, key):  # It never changes, so the next read need not come here.
            known[key] = value
        elif (pointer := _lasting_pointer_to(header, key)) is not None:
            known[key] = pointer
        return value

    def __iter__(self) -> Iterator[str]:
        return iter(maps.keys(self._rune_value))


def _lasting_pointer_to(header: _native.Box, name: str) -> _native.Box | None:
    """For a variable that every thread reads at one address."""
    variable = data_of(header).unit.lookup(name)
    is_shared = not getattr(variable, "thread_local", True)
    pointer: _native.Box | None = kind_of(header).pointer_to(header, name) if is_shared else None
    return pointer if is_shared and variable.type.size is not None else None


def declared_in(unit: Unit, name: str, value: Any) -> Any:
    """Tell a function or a type where `help` finds its declaration."""
    if hasattr(type(value), "_rune_origin"):
        value._rune_origin = unit, name
    return value


class CallableValue(_Selectable, _native.CallingProxy):
    __slots__ = ()

    def _rune_call(self, /, *arguments: object, **named: object) -> Any:
        return run_script_code(call_from_python, self._rune_value, arguments, named, self._rune_takes_outs)

    @property
    def __signature__(self) -> Signature | None:
        from rune.python.documentation import signature_of

        return signature_of(self._rune_value, getattr(self, "_rune_origin", None))


class Function(CallableValue):
    """A Rune function, or a C function or macro. Named arguments are keyword arguments."""

    __slots__ = ("_rune_origin",)

    def __init__(self, value: Value) -> None:
        if type(value) is _native.Function:
            self._rune_takes_outs = routine_of(value).takes_outs
            self._rune_is_direct = self._rune_takes_outs or routine_of(value).name.startswith("C.")

    def _rune_select(self, key: Any, is_attribute: bool) -> Any:
        is_function = type(self._rune_value) is _native.Function
        if is_attribute and is_function and key in ("__name__", "__qualname__"):
            return routine_of(self._rune_value).name or "<lambda>"
        if is_attribute and not (is_function and key in self):
            raise UnknownAttribute(f"{self!r} has no attribute {key!r}")
        value = super()._rune_select(key, is_attribute)
        if key == "raw" and self._rune_takes_outs:
            self._rune_known = {key: value}
        return value

    def __get__(self, instance: object, owner: type | None = None) -> Self:
        """It binds nothing, but `help` and `inspect` know a function by this."""
        return self


class _HandleMaker(Function):
    __slots__ = ()

    def __call__(self, /, *arguments: Any, **named: Any) -> Any:
        """What comes back must be the object itself, and no copy or conversion of it."""
        return super().__call__(*map(_unconverted, arguments), **named)


def _unconverted(value: object) -> object:
    is_same_in_rune = type(value) in PLAIN_TYPES or type(value) is bytes or isinstance(value, _native.Proxy)
    return value if is_same_in_rune or callable(value) else OBJECT.wrap(value)


class CObject(Object):
    """The `C` of a script. A type that is given as text may be one of any header that has been included."""

    def __init__(self, value: Value) -> None:
        vars(self).update((name, self[name]) for name in self if name != "errno")

    @property
    def errno(self) -> int:
        return int(self._rune_value["errno"])

    def __dir__(self) -> list[str]:
        return list(self)


def _function(value: Value) -> Function:
    is_handle = type(value) is _native.Function and routine_of(value).name == "C.handle"
    return _HandleMaker(value) if is_handle else Function(value)


proxy_makers.update(header=Header, function=_function)
