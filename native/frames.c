/* What Python has no function for: the variables of frames, and the warmth of code. */
#include "values.h"

#include <frameobject.h>
#if PY_VERSION_HEX >= 0x030E0000
#define Py_BUILD_CORE
#include <internal/pycore_frame.h>
#endif

FASTCALL(write_back_locals) {
    if (!expect_count("write_back_locals", count, 1, 1) || !expect_type(arguments[0], &PyFrame_Type)) return NULL;
#if PY_VERSION_HEX < 0x030D0000
    PyFrame_LocalsToFast((PyFrameObject *)arguments[0], 0);
#elif PY_VERSION_HEX >= 0x030E0000
    /* Python keeps what was replaced in case the frame has borrowed it, which a script's code never does. */
    Py_CLEAR(((PyFrameObject *)arguments[0])->f_overwritten_fast_locals);
#endif
    Py_RETURN_NONE;
}

static bool clear_frames_from(PyObject *frames) {
    for (Py_ssize_t i = PyList_GET_SIZE(frames); i--;) {
        PyObject *nothing = PyObject_CallMethodNoArgs(PyList_GET_ITEM(frames, i), names.clear);
        if (!nothing && !PyErr_ExceptionMatches(PyExc_RuntimeError)) return false;
        if (!nothing) PyErr_Clear(); /* It is still running. */
        Py_XDECREF(nothing);
    }
    return true;
}

/* clear_frames(traceback, last): innermost first, and none beyond the entry whose id is `last`. */
FASTCALL(clear_frames) {
    if (!expect_count("clear_frames", count, 2, 2)) return NULL;
    void *last = arguments[1] == Py_None ? NULL : PyLong_AsVoidPtr(arguments[1]);
    PyObject *frames = PyList_New(0);
    PyTracebackObject *entry = PyTraceBack_Check(arguments[0]) ? (PyTracebackObject *)arguments[0] : NULL;
    for (; frames && entry; entry = entry == last ? NULL : entry->tb_next)
        if (PyList_Append(frames, (PyObject *)entry->tb_frame) < 0) Py_CLEAR(frames);
    bool is_done = frames && clear_frames_from(frames);
    Py_XDECREF(frames);
    return is_done ? Py_NewRef(Py_None) : NULL;
}

/* spots_of(traceback, kind): the code and the offset of each entry whose last constant is of that kind, innermost first. */
FASTCALL(spots_of) {
    if (!expect_count("spots_of", count, 2, 2)) return NULL;
    PyObject *spots = PyList_New(0);
    PyTracebackObject *entry = PyTraceBack_Check(arguments[0]) ? (PyTracebackObject *)arguments[0] : NULL;
    for (; spots && entry; entry = entry->tb_next) {
        PyCodeObject *code = PyFrame_GetCode(entry->tb_frame);
        Py_ssize_t size = PyTuple_GET_SIZE(code->co_consts);
        if (size && (PyObject *)Py_TYPE(PyTuple_GET_ITEM(code->co_consts, size - 1)) == arguments[1]) {
            PyObject *spot = Py_BuildValue("Oi", code, entry->tb_lasti);
            if (!spot || PyList_Append(spots, spot) < 0) Py_CLEAR(spots);
            Py_XDECREF(spot);
        }
        Py_DECREF(code);
    }
    if (spots) PyList_Reverse(spots);
    return spots;
}

/* Python 3.11 specialises code after some calls or some turns of a `for`, but never for the turns of a `while`. */
ONE_ARGUMENT(warm, code) {
    if (!expect_type(code, &PyCode_Type)) return NULL;
#if PY_VERSION_HEX < 0x030C0000
    if (((PyCodeObject *)code)->co_warmup) ((PyCodeObject *)code)->co_warmup = -1;
#endif
    return Py_NewRef(code);
}

PyMethodDef frame_functions[] = {
    EXPORT("write_back_locals", write_back_locals, METH_FASTCALL),
    EXPORT("warm", warm, METH_O),
    EXPORT("clear_frames", clear_frames, METH_FASTCALL),
    EXPORT("spots_of", spots_of, METH_FASTCALL),
    EXPORTS_END,
};
