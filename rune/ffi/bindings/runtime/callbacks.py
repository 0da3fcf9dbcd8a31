"""cffi's callbacks, made to pass on Ctrl-C and `sys.exit`, and to outlast Python."""

from __future__ import annotations

import _functools  # type: ignore[import-not-found]
import _thread
import _weakref
import atexit as _atexit
import os as _os
import sys as _sys
from typing import Any

from rune.ffi.bindings.runtime.libraries import _symbol_address
from rune.ffi.bindings.runtime.tables import _backend, _plain

_CLOSURE_WORDS = 8  # One of libffi's closures is no longer than this.

_python = _backend.load_library(None, 0)
_live: dict[int, Any] = {}  # A weak reference to each callback, by its id.
_interrupts: list[Any] = []


def _new_callback(ctype: Any, function: Any, error: Any = None, onerror: Any = None) -> Any:
    def handle(kind: Any, problem: BaseException, traceback: Any) -> Any:
        is_interrupt = isinstance(problem, (KeyboardInterrupt, SystemExit))
        try:
            if onerror is not None:
                return onerror(kind, problem, traceback)
            return None if is_interrupt else _plain.callback("void(void)", _Failure(function, problem, traceback))()
        finally:
            if is_interrupt:  # This must outlive every line of Python here, which would otherwise get the error.
                _dropped_on_return = _Interrupt(problem, traceback).scheduler(_sys._getframe().f_back is not None)

    callback = _plain.callback(ctype, function, error, handle if onerror is None or callable(onerror) else onerror)
    _live[id(callback)] = _weakref.ref(callback, _functools.partial(_live.pop, id(callback)))
    if _survivors.has_begun:
        _survivors.add(callback)
    return callback


class _Failure:
    """Raises an error again where cffi reports it in its own way, under the name of the function that failed."""

    def __init__(self, function: Any, error: BaseException, traceback: Any) -> None:
        self._function, self._errors = function, [error.with_traceback(traceback)]

    def __call__(self) -> None:
        raise self._errors.pop()  # Its traceback will have this frame, which must not lead back to it.

    def __repr__(self) -> str:
        return repr(self._function)


class _Interrupt:
    """An error that Python raises as it does a signal's, the next time that it runs.

    That is when the waiting C call returns, however it was made. If C calls back again first, that callback fails at
    once with the same error, which is then put off again.
    """

    def __init__(self, error: BaseException, traceback: Any) -> None:
        # The frames must outlast the wait: a finalizer of one of their variables would swallow the error.
        self._error, self._traceback = error, traceback

    def __bool__(self) -> bool:
        _interrupts.remove(self)
        traceback, self._traceback = self._traceback, None
        inner = traceback and traceback.tb_next
        if inner and inner.tb_frame.f_code is _Interrupt.__bool__.__code__:
            traceback = inner.tb_next  # Being put off many times must not lengthen it.
        del inner
        raise self._error.with_traceback(traceback)

    def scheduler(self, is_awaited: bool) -> Any:
        """An object whose destruction schedules the error, without running any Python.

        On a thread of C's own no call is waiting, so the error goes to the main thread.
        """
        if is_awaited and _thread.get_native_id() != _os.getpid():
            import ctypes

            # Another thread can be given only a class to raise.
            members = {"__new__": lambda *_: self._error}
            carrier = type(type(self._error).__name__, (type(self._error),), members)
            schedule: Any = ctypes.pythonapi.PyThreadState_SetAsyncExc
            first, second = ctypes.c_ulong(_thread.get_ident()), ctypes.py_object(carrier)
        else:
            _interrupts.append(self)
            schedule = _python_function("Py_AddPendingCall", "int(*)(void *, uintptr_t)")
            first, second = _python_function("PyObject_IsTrue"), id(self)  # type: ignore[assignment]
        return _plain.gc(_plain.NULL, _functools.partial(next, map(schedule, [first], [second])))


def _python_function(name: str, text: str = "void *") -> Any:
    return _python.load_function(_plain.typeof(text), name)


class _Survivors:
    """The callbacks that are alive at exit. C's exit handlers run after Python has ended, and may still call them."""

    has_begun = False

    def begin(self) -> None:
        self._callbacks: list[Any] = []
        # In a cycle, this ends in the same collection as what the callbacks use, whose finalizers therefore all run.
        self._cycle = self
        self._hold = _functools.partial(_python_function("Py_IncRef", "void(*)(uintptr_t)"), id(self._callbacks))
        self.has_begun = True
        for reference in list(_live.values()):
            if (callback := reference()) is not None:
                self.add(callback)

    def add(self, callback: Any) -> None:
        """Puts the compiled gate before the function that libffi calls. That is the word before the closure's data."""
        import gc

        self._callbacks.append(callback)
        try:
            guard = _plain.cast("void(*)(void *, void *, void *)", _symbol_address("rune_guard_callback"))
        except OSError:  # The module was shipped without its compiled part.
            return
        closure = _plain.cast("uintptr_t **", id(callback) + type(callback).__basicsize__)[-1]
        data = id(gc.get_referents(callback)[0])
        if at := next((at for at in range(_CLOSURE_WORDS) if closure[at] == data), None):
            guard(closure + at - 1, *map(_python_function, ("Py_IsInitialized", "PyGILState_GetThisThreadState")))

    def __del__(self) -> None:
        if self.has_begun:
            self._hold()


_survivors = _Survivors()
if _sys.implementation.name == "cpython":
    _atexit.register(_survivors.begin)
