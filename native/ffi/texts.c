/* A list of strings for `char **`. Its temporary is one block: the pointers and a null one, the same pointers again
 * so as to tell what C changed, and the copies of the strings. */
#include "ffi.h"

bool takes_texts(const Layout *pointer) {
    const Layout *item = pointer->target;
    return item->form == POINTER && item->holds_bytes && !item->target->is_const;
}

PyObject *copy_of_texts(Layout *array, PyObject *list) {
    Node *items = node_of(list);
    size_t count = items->count, table = (2 * count + 1) * sizeof(char *), total = table;
    Py_ssize_t size;
    for (size_t i = 0; i < count; i++) {
        if (!text_of(slot_peek(items->links + i), &size)) return NULL;
        total += size + 1;
    }
    PyObject *copy = allocate_value(array, total, count + 1);
    if (!copy) return NULL;
    char **pointers = span_of(copy)->block, *place = (char *)pointers + table;
    for (size_t i = 0; i < count; i++, place += size + 1) {
        const char *text = text_of(slot_peek(items->links + i), &size);
        pointers[i] = pointers[count + 1 + i] = memcpy(place, text, size);
    }
    return copy;
}

/* C may have only reordered the pointers, as getopt does, and then each is still the string that it was made from. */
bool load_texts(Layout *item, const Span *copy, PyObject *list, PyObject *const *held, Py_ssize_t held_count) {
    size_t count = copy->count - 1;
    char **pointers = copy->block, **originals = pointers + count + 1;
    if (!memcmp(pointers, originals, count * sizeof *pointers)) return true;
    PyObject *old = PySequence_Tuple(list);
    Node *items = node_of(list);
    for (size_t i = 0; old && i < count && i < items->count; i++) {
        size_t from = 0, known = Py_MIN(count, (size_t)PyTuple_GET_SIZE(old));
        while (from < known && originals[from] != pointers[i]) from++;
        PyObject *value = from < known ? Py_NewRef(PyTuple_GET_ITEM(old, from))
                                       : pointer_among(item, (uintptr_t)pointers[i], held, held_count);
        PyObject *index = value ? PyLong_FromSize_t(i) : NULL;
        if (!index || PyObject_SetItem(list, index, value) < 0) Py_CLEAR(old);
        Py_XDECREF(index);
        Py_XDECREF(value);
    }
    Py_XDECREF(old);
    return old != NULL;
}
