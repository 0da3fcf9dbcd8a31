/* The life of a value: unpinning, its annex, and freeing it. */
#include "calls.h"

Py_ssize_t live_count;

void value_dealloc(PyObject *value) {
    if (Py_IS_TYPE(value, &BoxType) && drop_view(value)) return;
    Node *waiting = heap_unpin(node_of(value));
    if (waiting) settle(waiting);
}

void heap_host_dispose(Node *node) {
    PyObject *value = value_of(node);
    Link *block = node->links;
    live_count -= !(node->flags & NODE_UNCOUNTED);
    if (node->flags & NODE_LENT) end_loans(node);
    if (node->flags & NODE_COMPACT) instance_dispose((Instance *)value);
    for (size_t i = 0; i < node->count; i++)
        if (!block[i].parent) Py_XDECREF((PyObject *)block[i].value);
    if (Py_IS_TYPE(value, &ObjectType) || Py_IS_TYPE(value, &BoxType)) object_dispose((Object *)value);
    else if (Py_IS_TYPE(value, &ListType)) block -= ((List *)value)->skipped;
    else if (Py_IS_TYPE(value, &FunctionType)) Py_DECREF(((Function *)value)->routine);
    if (node->flags & NODE_OWN_SLOTS) PyMem_Free(block);
    if (node->annex) PyMem_Free(node->annex);
    PyObject_Free(value);
}

/* Give a node room for `capacity` slots, with `before` more ahead of them. `old_block` is where its present ones were allocated. */
bool move_slots(Node *node, size_t before, size_t capacity, Link *old_block) {
    Link *block = capacity > UINT32_MAX ? NULL : PyMem_Malloc((before + capacity) * sizeof(Link));
    if (!block) return PyErr_NoMemory();
    block += before;
    for (size_t i = 0; i < node->count; i++) heap_move(block + i, node->links + i);
    if (node->flags & NODE_OWN_SLOTS) PyMem_Free(old_block);
    node->links = block;
    node->flags |= NODE_OWN_SLOTS;
    return true;
}

List *annex_of(PyObject *value, bool create) {
    Node *node = node_of(value);
    if (node->annex) return (List *)value_of(node->annex->child);
    if (!create) return NULL;
    PyObject *blanks[ANNEX_DESTRUCTORS] = {Py_None, Py_None, Py_None};
    List *annex = new_list(blanks, ANNEX_DESTRUCTORS, NODE_PLUMBING);
    if (!annex) return NULL;
    node->annex = PyMem_Malloc(sizeof(Link));
    bool fits = node->annex != NULL;
    if (fits) heap_link(node, node->annex, node_of(annex));
    Py_DECREF(annex);
    return fits ? annex : (List *)PyErr_NoMemory();
}

/* Borrowed, and maybe unpinned. NULL if it has none. */
static PyObject *members_of(PyObject *value, bool create) {
    List *annex = annex_of(value, create);
    if (!annex) return NULL;
    Link *slot = annex_slot(annex, ANNEX_MEMBERS);
    if (!slot->parent && create) {
        PyObject *members = (PyObject *)new_object(NODE_PLUMBING);
        if (!members) return NULL;
        slot_set(node_of(annex), slot, members);
        Py_DECREF(members);
    }
    return slot->parent ? value_of(slot->child) : NULL;
}

bool expect_count(const char *function, Py_ssize_t count, Py_ssize_t least, Py_ssize_t most) {
    if (least <= count && count <= most) return true;
    return PyErr_Format(PyExc_TypeError, "%s() cannot take %zd arguments", function, count);
}

bool expect_type(PyObject *value, PyTypeObject *type) {
    if (Py_IS_TYPE(value, type)) return true;
    return PyErr_Format(PyExc_TypeError, "expected %s, not %s", type->tp_name, Py_TYPE(value)->tp_name);
}

bool expect_value(PyObject *value) {
    if (is_value(value)) return true;
    return PyErr_Format(PyExc_TypeError, "expected a heap value, not %s", Py_TYPE(value)->tp_name);
}

List *annex_of_first(const char *function, PyObject *const *arguments, Py_ssize_t count) {
    return expect_count(function, count, 2, 2) && expect_value(arguments[0]) ? annex_of(arguments[0], true) : NULL;
}

FASTCALL(set_note) {
    List *annex = annex_of_first("set_note", arguments, count);
    if (!annex) return NULL;
    slot_set(node_of(annex), annex_slot(annex, ANNEX_NOTE), arguments[1]);
    Py_RETURN_NONE;
}

ONE_ARGUMENT(note_of, value) {
    List *annex = is_value(value) ? annex_of(value, false) : NULL;
    return annex ? slot_get(annex_slot(annex, ANNEX_NOTE)) : Py_NewRef(Py_None);
}

FASTCALL(members) {
    if (!expect_count("members", count, 2, 2) || !expect_value(arguments[0])) return NULL;
    PyObject *found = members_of(arguments[0], arguments[1] == Py_True);
    return found ? pin(node_of(found)) : PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

ONE_ARGUMENT(uncounted, value) {
    if (!expect_value(value)) return NULL;
    live_count -= !(node_of(value)->flags & NODE_UNCOUNTED);
    node_of(value)->flags |= NODE_UNCOUNTED;
    return Py_NewRef(value);
}

PyMethodDef value_functions[] = {
    EXPORT("set_note", set_note, METH_FASTCALL),
    EXPORT("note_of", note_of, METH_O),
    EXPORT("members", members, METH_FASTCALL),
    EXPORT("uncounted", uncounted, METH_O),
    EXPORTS_END,
};
