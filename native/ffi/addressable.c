/* The fast path of selecting fields and items, storing into them, and moving pointers. */
#include "ffi.h"

static Layout *item_of(Layout *layout, const Span *span, PyObject *key, uintptr_t *address) {
    Py_ssize_t index = index_from(key), distance;
    if (!layout->target || index < 0 || (layout->form == ARRAY && (size_t)index >= (size_t)span->count)) return NULL;
    if (layout->target->size < 0 || __builtin_mul_overflow(index, layout->target->size, &distance)) return NULL;
    *address += distance;
    return layout->target;
}

/* The kind and the address of `box[key]`. Python's `locate` finds what this does not, or says what is wrong. */
static Layout *locate(Layout *layout, PyObject *box, PyObject *key, uintptr_t *address) {
    Span *span = span_of(box);
    *address = span->address;
    Layout *found = PyUnicode_CheckExact(key) ? field_of(layout->form == POINTER ? layout->target : layout, key, address)
                                              : item_of(layout, span, key, address);
    size_t size = found && found->size > 0 ? found->size : 0;
    if (found && span->low <= *address && *address <= span->high && size <= span->high - *address && !is_released(span))
        return (Layout *)Py_NewRef(found);
    if (!has_stack_room()) return NULL;
    PyObject *place = PyObject_CallMethodObjArgs((PyObject *)layout, ffi_names.locate, box, key, NULL);
    found = place && PyArg_ParseTuple(place, "O!k", &LayoutType, &found, address) ? (Layout *)Py_NewRef(found) : NULL;
    Py_XDECREF(place);
    return found;
}

PyObject *select_c(PyObject *box, PyObject *key) {
    Layout *layout = (Layout *)((Box *)box)->kind;
    bool is_counted = layout->form == ARRAY && span_of(box)->count >= 0 && PyUnicode_Check(key);
    if (is_counted && (key == names.count || PyUnicode_Compare(key, names.count) == 0))
        return PyLong_FromSsize_t(span_of(box)->count);
    uintptr_t address;
    Layout *found = locate(layout, box, key, &address);
    if (!found) return NULL;
    PyObject *value = found->form == OTHER ? PyObject_CallMethod((PyObject *)found, "read", "kO", address, box)
                                           : load(found, address, box);
    Py_DECREF(found);
    return value;
}

int store_c(PyObject *box, PyObject *key, PyObject *value) {
    Layout *layout = (Layout *)((Box *)box)->kind;
    uintptr_t address;
    Layout *found = locate(layout, box, key, &address);
    if (!found) return -1;
    bool is_writable = !found->is_const && !span_of(box)->frozen, is_done;
    if (is_writable && store_number(found, (void *)address, value)) {
        is_done = true;
    } else if (is_writable && found->form == POINTER && (value == Py_None || accepted_span(found, value))) {
        is_done = store_pointer(address, value, box);
    } else {
        PyObject *nothing = PyObject_CallMethod((PyObject *)layout, "assign", "OOOkO", box, key, found, address, value);
        is_done = nothing != NULL;
        Py_XDECREF(nothing);
    }
    Py_DECREF(found);
    return is_done ? 0 : -1;
}

PyObject *moved_c(PyObject *box, PyObject *distance, int direction) {
    Span *span = span_of(box);
    Layout *layout = span && PyLong_CheckExact(distance) && !is_released(span) ? (Layout *)((Box *)box)->kind : NULL;
    Layout *pointer = !layout || layout->form == POINTER ? layout : layout->sibling;
    if (!pointer || pointer->target->size <= 0) return NULL;
    int overflow;
    long items = PyLong_AsLongAndOverflow(distance, &overflow), bytes;
    uintptr_t address;
    if (overflow || __builtin_mul_overflow(items, direction * pointer->target->size, &bytes)) return NULL;
    return __builtin_add_overflow(span->address, bytes, &address) || !address ? NULL : view_of(pointer, address, box);
}

