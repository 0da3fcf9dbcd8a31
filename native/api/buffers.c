/* Python's buffers as C arrays over the same memory. */
#include "api.h"

/* The memoryview is kept while the array lives, and that stops its exporter from moving the memory. */
static PyObject *array_of(Layout *kind, PyObject *memory, PyObject *exporter) {
    Py_buffer *buffer = PyMemoryView_GET_BUFFER(memory);
    PyObject *box = view_of(kind, (uintptr_t)buffer->buf, Py_None);
    if (!box) return NULL;
    Span *span = span_of(box);
    span->low = span->address;
    span->high = span->address + buffer->len;
    span->count = buffer->len / kind->target->size;
    span->source = Py_NewRef(memory);
    span->frozen = buffer->readonly;
    return with_link(box, api_names.exporter, exporter);
}

FASTCALL(array_over) {
    bool fits = expect_count("array_over", count, 3, 3) && expect_layout(arguments[0]) &&
                expect_type(arguments[1], &PyMemoryView_Type);
    return fits ? array_of((Layout *)arguments[0], arguments[1], arguments[2]) : NULL;
}

/* Borrowed. NULL unless it is a row of numbers of a format that has been seen before. */
static PyObject *known_kind(const Py_buffer *buffer) {
    if (!buffer->ndim || strlen(buffer->format) != 1 || !PyBuffer_IsContiguous(buffer, 'C')) return NULL;
    PyObject *format = PyUnicode_FromOrdinal((unsigned char)*buffer->format);
    PyObject *kind = format ? PyDict_GetItem(api_hooks.buffer_kinds, format) : NULL;
    Py_XDECREF(format);
    return kind;
}

ONE_ARGUMENT(buffer_to_rune, value) {
    PyObject *memory = PyObject_CheckBuffer(value) ? PyMemoryView_FromObject(value) : NULL;
    PyObject *kind = memory ? known_kind(PyMemoryView_GET_BUFFER(memory)) : NULL;
    PyErr_Clear();
    PyObject *array = kind ? array_of((Layout *)kind, memory, value) : PyObject_CallOneArg(api_hooks.unusual_buffer, value);
    Py_XDECREF(memory);
    return array;
}

PyMethodDef buffer_functions[] = {
    EXPORT("array_over", array_over, METH_FASTCALL),
    EXPORT("buffer_to_rune", buffer_to_rune, METH_O),
    EXPORTS_END,
};
