/* The fast path of marshalling strings, and how long their copies last. */
#include "ffi.h"

bool takes_texts(const Layout *pointer) {
    const Layout *item = pointer->target;
    return item->form == POINTER && item->holds_bytes && !item->target->is_const;
}

/* A list of strings for `char **`. Its temporary is one block: the pointers and a null one, the same pointers again
 * so as to tell what C changed, and the copies of the strings. */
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

/* Functions such as strtok and getopt go on using a string after they return. So the copies that one was given
 * last for this many calls with others, unless they take more bytes than this. */
#define LINGERING_COPIES 64
#define MOST_LINGERING_BYTES (64 * 1024)

bool linger(PyObject *recent, PyObject *memory, size_t size) {
    Py_ssize_t count = PyList_GET_SIZE(recent);
    Py_ssize_t dropped = size > MOST_LINGERING_BYTES ? count : count >= LINGERING_COPIES;
    return PyList_SetSlice(recent, 0, dropped, NULL) == 0 && PyList_Append(recent, memory) == 0;
}

FASTCALL(linger_) {
    if (!expect_count("linger", count, 3, 3) || !expect_type(arguments[0], &PyList_Type)) return NULL;
    return linger(arguments[0], arguments[1], index_from(arguments[2])) ? Py_NewRef(Py_None) : NULL;
}

PyMethodDef string_functions[] = {
    EXPORT("linger", linger_, METH_FASTCALL),
    EXPORTS_END,
};
