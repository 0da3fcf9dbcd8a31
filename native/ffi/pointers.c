/* The fast path of marshalling a value to a pointer. */
#include "ffi.h"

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
