/* Introspection of the heap, for `gc`. */
#include "calls.h"

NO_ARGUMENTS(live) { return PyLong_FromSsize_t(live_count); }

NO_ARGUMENTS(first_fault) {
    const char *fault = heap_check();
    Py_ssize_t counted = 0;
    for (Node *node = heap_newest; node && !fault; node = node->older) {
        counted += !(node->flags & NODE_UNCOUNTED);
        bool is_held = Py_REFCNT(value_of(node)) > 0;
        if (is_held != !!(node->flags & NODE_PINNED)) fault = "a node's pin and its reference count disagree";
    }
    if (!fault && !heap_depth && counted != live_count) fault = "the count of live objects is off";
    return fault ? PyUnicode_FromString(fault) : Py_NewRef(Py_None);
}

static void anchor(PyObject *scopes, bool anchored) {
    for (Py_ssize_t i = 0; i < PyList_GET_SIZE(scopes); i++) {
        PyObject *held;
        for (Py_ssize_t at = 0; PyDict_Next(PyList_GET_ITEM(scopes, i), &at, NULL, &held);) {
            if (!is_value(held)) continue;
            node_of(held)->flags = (node_of(held)->flags & ~NODE_ANCHORED) | (anchored ? NODE_ANCHORED : 0);
        }
    }
}

FASTCALL(trace) {
    if (!expect_count("trace", count, 3, 3) || !expect_value(arguments[0]) || !expect_type(arguments[1], &PyList_Type))
        return NULL;
    if (!unfold_all()) return NULL;
    Trace found;
    bool is_held = Py_REFCNT(arguments[0]) > index_from(arguments[2]);
    anchor(arguments[1], true);
    bool fits = heap_trace(node_of(arguments[0]), is_held, &found);
    anchor(arguments[1], false);
    if (!fits) return PyErr_NoMemory();
    return Py_BuildValue("nN", (Py_ssize_t)found.level, found.parent ? pin(found.parent) : Py_NewRef(Py_None));
}

/* The key of a slot; None where the parent is a cell or the slot leads to an annex, which have none. */
static PyObject *key_of(const Link *link) {
    PyObject *parent = value_of(link->parent);
    if (link == link->parent->annex || link->parent->flags & NODE_CELL) Py_RETURN_NONE;
    size_t index = link - link->parent->links;
    if (Py_IS_TYPE(parent, &ListType)) return PyLong_FromSize_t(index);
    if (!Py_IS_TYPE(parent, &FunctionType)) return object_key_at((Object *)parent, index);
    return Py_NewRef(PyTuple_GET_ITEM(((Function *)parent)->routine->captured, index));
}

static bool append_end(PyObject *ends, Node *end, const Link *link) {
    PyObject *pair = Py_BuildValue("NN", pin(end), link->parent->flags & NODE_COMPACT ? Py_NewRef(Py_None) : key_of(link));
    bool added = pair && PyList_Append(ends, pair) == 0;
    Py_XDECREF(pair);
    return added;
}

/* Python's own collector could run code that changes the links while they are being listed. */
static PyObject *list_ends(PyObject *value, bool incoming) {
    if (!expect_value(value)) return NULL;
    Node *node = node_of(value);
    int was_enabled = PyGC_Disable();
    PyObject *ends = PyList_New(0);
    for (Link *link = node->incoming; incoming && ends && link; link = link->next)
        if (!append_end(ends, link->parent, link)) Py_CLEAR(ends);
    for (size_t i = 0; !incoming && ends && i < heap_slot_count(node); i++) {
        Link *link = heap_slot(node, i);
        if (link->parent && !append_end(ends, link->child, link)) Py_CLEAR(ends);
    }
    if (was_enabled) PyGC_Enable();
    return ends;
}

ONE_ARGUMENT(raw_parents_of, value) { return list_ends(value, true); }
ONE_ARGUMENT(parents_of, value) { return unfold_all() ? list_ends(value, true) : NULL; }
ONE_ARGUMENT(children_of, value) { return unfold_all() ? list_ends(value, false) : NULL; }
ONE_ARGUMENT(is_hidden, value) { return PyBool_FromLong(is_value(value) && node_of(value)->flags & NODE_HIDDEN); }

PyMethodDef introspection_functions[] = {
    EXPORT("live", live, METH_NOARGS),
    EXPORT("first_fault", first_fault, METH_NOARGS),
    EXPORT("trace", trace, METH_FASTCALL),
    EXPORT("raw_parents_of", raw_parents_of, METH_O),
    EXPORT("parents_of", parents_of, METH_O),
    EXPORT("children_of", children_of, METH_O),
    EXPORT("is_hidden", is_hidden, METH_O),
    EXPORTS_END,
};
