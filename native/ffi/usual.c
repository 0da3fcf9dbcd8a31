/* The usual cases of converting to a pointer, and of typing an argument by its value. */
#include "ffi.h"

/* Functions such as strtok and getopt go on using a string after they return. So the copies that one was given
 * last for this many calls with others, unless they take more bytes than this. */
#define LINGERING_COPIES 64
#define MOST_LINGERING_BYTES (64 * 1024)

/* A parameter that is declared as an array has a length. */
static bool is_too_short(const Layout *layout, const Span *span) {
    if (layout->form != POINTER || layout->length <= 0 || !span->low) return false;
    return span->address < span->low || span->address + layout->length * layout->target->size > span->high;
}

Span *accepted_span(Layout *layout, PyObject *value) {
    Span *span = span_of(value);
    if (!span || is_released(span) || (span->frozen && !(layout->form == POINTER && layout->target->is_const))) return NULL;
    return PySet_Contains(layout->accepted, ((Box *)value)->kind) > 0 && !is_too_short(layout, span) ? span : NULL;
}

static PyObject *copy_of_text(Layout *array, PyObject *value) {
    Py_ssize_t size;
    const char *text = text_of(value, &size);
    PyObject *copy = text ? allocate_value(array, size + 1, size + 1) : NULL;
    if (copy) memcpy(span_of(copy)->block, text, size);
    return copy;
}

PyObject *temporary_for(Layout *pointer, PyObject *value) {
    Layout *item = pointer->target;
    PyObject *copy = NULL;
    if (Py_IS_TYPE(value, &ObjectType) && item->form == RECORD && item->size >= 0) {
        copy = allocate_value(item, item->size, 0);
        if (copy && !store_numbers(item, span_of(copy)->block, value)) Py_CLEAR(copy);
    } else if (Py_IS_TYPE(value, &ListType) && pointer->sibling && takes_texts(pointer)) {
        copy = copy_of_texts(pointer->sibling, value);
    } else if (Py_IS_TYPE(value, &ListType) && pointer->sibling && item->size >= 0) {
        size_t count = node_of(value)->count;
        copy = allocate_value(pointer->sibling, (count + 1) * item->size, count + 1);
        if (copy && store_items(item, span_of(copy)->block, value) < count) Py_CLEAR(copy);
    } else if (pointer->sibling && pointer->holds_bytes) {
        copy = copy_of_text(pointer->sibling, value);
    }
    return copy;
}

bool linger(PyObject *recent, PyObject *memory, size_t size) {
    Py_ssize_t count = PyList_GET_SIZE(recent);
    Py_ssize_t dropped = size > MOST_LINGERING_BYTES ? count : count >= LINGERING_COPIES;
    return PyList_SetSlice(recent, 0, dropped, NULL) == 0 && PyList_Append(recent, memory) == 0;
}

FASTCALL(linger_) {
    if (!expect_count("linger", count, 3, 3) || !expect_type(arguments[0], &PyList_Type)) return NULL;
    return linger(arguments[0], arguments[1], index_from(arguments[2])) ? Py_NewRef(Py_None) : NULL;
}

/* What decides the C type of a value that is given none. NULL where more than this would. */
static PyObject *sort_of(PyObject *value) {
    if (span_of(value)) return Py_NewRef(((Box *)value)->kind);
    if (is_value(value) || Py_IS_TYPE(value, &OutType)) return NULL;
    if (PyUnicode_Check(value) && PyUnicode_GET_LENGTH(value) == 1) return Py_NewRef(Py_None);
    if (!PyLong_CheckExact(value)) return Py_NewRef(Py_TYPE(value));
    int overflow;
    long integer = PyLong_AsLongAndOverflow(value, &overflow);
    return overflow ? NULL : PyLong_FromLong(integer == (int)integer ? sizeof(int) : sizeof(long));
}

ONE_ARGUMENT(sorts_of, values) {
    PyObject *sorts = expect_type(values, &PyTuple_Type) ? PyTuple_New(PyTuple_GET_SIZE(values)) : NULL;
    for (Py_ssize_t i = 0; sorts && i < PyTuple_GET_SIZE(values); i++) {
        PyObject *sort = sort_of(PyTuple_GET_ITEM(values, i));
        if (!sort) {
            Py_DECREF(sorts);
            Py_RETURN_NONE;
        }
        PyTuple_SET_ITEM(sorts, i, sort);
    }
    return sorts;
}

PyMethodDef usual_functions[] = {
    EXPORT("linger", linger_, METH_FASTCALL),
    EXPORT("sorts_of", sorts_of, METH_O),
    EXPORTS_END,
};
