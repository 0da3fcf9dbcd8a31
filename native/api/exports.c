/* C's arrays and structs as Python's buffers. A view holds the Export that describes it. */
#include "api.h"

static bool asks_for(int flags, int wanted) { return (flags & wanted) == wanted; }

static bool describe(PyObject *export, Py_buffer *view, int flags) {
    PyObject *keeper;
    unsigned long address;
    const char *sizes; /* The shape, and then the strides. */
    Py_ssize_t sizes_length;
    if (!PyArg_ParseTuple(export, "Oknnpsy#", &keeper, &address, &view->len, &view->itemsize, &view->readonly,
                          &view->format, &sizes, &sizes_length))
        return false;
    view->buf = (void *)address;
    view->ndim = sizes_length / (2 * sizeof(Py_ssize_t));
    view->shape = view->ndim ? (Py_ssize_t *)sizes : NULL;
    view->strides = view->ndim ? view->shape + view->ndim : NULL;
    view->suboffsets = NULL;
    if (view->readonly && asks_for(flags, PyBUF_WRITABLE)) return PyErr_Format(PyExc_BufferError, "this C value is const");
    if (asks_for(flags, PyBUF_F_CONTIGUOUS) && !PyBuffer_IsContiguous(view, 'F'))
        return PyErr_Format(PyExc_BufferError, "a C array is not in Fortran's order");
    if (!asks_for(flags, PyBUF_FORMAT)) view->format = NULL;
    if (!asks_for(flags, PyBUF_STRIDES)) view->strides = NULL;
    if (!asks_for(flags, PyBUF_ND)) view->shape = NULL, view->ndim = 1;
    return true;
}

static int get_buffer(PyObject *proxy, Py_buffer *view, int flags) {
    PyObject *export = PyObject_CallMethodNoArgs(proxy, api_names._rune_export);
    if (export && !describe(export, view, flags)) Py_CLEAR(export);
    view->internal = export;
    view->obj = export ? Py_NewRef(proxy) : NULL;
    return export ? 0 : -1;
}

static void release_buffer(PyObject *Py_UNUSED(proxy), Py_buffer *view) { Py_DECREF((PyObject *)view->internal); }

PyBufferProcs exporting = {.bf_getbuffer = get_buffer, .bf_releasebuffer = release_buffer};
