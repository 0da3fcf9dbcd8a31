/* The life of a value: unpinning, its annex, its destructors, and freeing it. */
#include "values.h"

/* The annex is a hidden list of what few values need. The destructors come last, in the order they will run. */
enum { ANNEX_MEMBERS, ANNEX_NOTE, ANNEX_RELEASE, ANNEX_DESTRUCTORS };

Py_ssize_t live_count;
static Py_ssize_t finalizable_count;
static PyObject *interruption; /* What a destructor raised that must end the script, such as os.exit. */

static int raise_interruption(void *exception) {
    PyErr_SetObject((PyObject *)Py_TYPE((PyObject *)exception), exception);
    Py_DECREF((PyObject *)exception);
    return -1;
}

void settle(Node *waiting) {
    heap_settle(waiting);
    if (!interruption || heap_depth) return;
    if (Py_AddPendingCall(raise_interruption, interruption) == 0) interruption = NULL;
}

void value_dealloc(PyObject *value) {
    Node *waiting = heap_unpin(node_of(value));
    if (waiting) settle(waiting);
}

void heap_host_dispose(Node *node) {
    PyObject *value = value_of(node);
    Link *block = node->links;
    live_count -= !(node->flags & NODE_UNCOUNTED);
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

static List *annex_of(PyObject *value, bool create) {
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

static Link *annex_slot(List *annex, int which) { return node_of(annex)->links + which; }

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

static void set_finalizable(Node *node, bool finalizable) {
    finalizable_count += finalizable - !!(node->flags & NODE_FINALIZABLE);
    node->flags = finalizable ? node->flags | NODE_FINALIZABLE : node->flags & ~NODE_FINALIZABLE;
}

static void review_destructors(PyObject *value, List *annex) {
    bool has_release = slot_peek(annex_slot(annex, ANNEX_RELEASE)) != Py_None;
    set_finalizable(node_of(value), has_release || node_of(annex)->count > ANNEX_DESTRUCTORS);
}

static PyObject *swap_release(PyObject *value, List *annex, PyObject *release) {
    Link *slot = annex_slot(annex, ANNEX_RELEASE);
    PyObject *previous = slot_get(slot);
    slot_set(node_of(annex), slot, release);
    review_destructors(value, annex);
    return previous;
}

static PyObject *take_destructor(PyObject *value) {
    List *annex = annex_of(value, false);
    if (node_of(annex)->count == ANNEX_DESTRUCTORS) return swap_release(value, annex, Py_None);
    PyObject *destructor = list_take(annex, ANNEX_DESTRUCTORS);
    review_destructors(value, annex);
    return destructor;
}

void heap_host_finalize(Node *node) {
    PyObject *type, *error, *traceback;
    PyErr_Fetch(&type, &error, &traceback);
    /* The value may be dying because a stack overflow is unwinding, and its destructor must run all the same. */
    const int spare_frames = 200;
    Py_SetRecursionLimit(Py_GetRecursionLimit() + spare_frames);
    PyObject *value = pin(node);
    PyObject *destructor = take_destructor(value);
    PyObject *outcome = PyObject_CallFunctionObjArgs(hooks.run_destructor, destructor, value, NULL);
    if (!outcome) PyErr_WriteUnraisable(hooks.run_destructor);
    else if (outcome != Py_None && !interruption) interruption = Py_NewRef(outcome);
    Py_XDECREF(outcome);
    Py_DECREF(destructor);
    Py_DECREF(value);
    Py_SetRecursionLimit(Py_GetRecursionLimit() - spare_frames);
    PyErr_Restore(type, error, traceback);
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

static List *annex_of_first(const char *function, PyObject *const *arguments, Py_ssize_t count) {
    return expect_count(function, count, 2, 2) && expect_value(arguments[0]) ? annex_of(arguments[0], true) : NULL;
}

FASTCALL(on_destroy) {
    List *annex = annex_of_first("on_destroy", arguments, count);
    if (!annex || !list_insert(annex, node_of(annex)->count, arguments[1])) return NULL;
    review_destructors(arguments[0], annex);
    Py_RETURN_NONE;
}

FASTCALL(set_release) {
    List *annex = annex_of_first("set_release", arguments, count);
    return annex ? swap_release(arguments[0], annex, arguments[1]) : NULL;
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

NO_ARGUMENTS(survivors) {
    /* Python's own collector could run code that changes the list that heap_order_survivors gave. */
    int was_enabled = PyGC_Disable();
    PyObject *found = PyList_New(0);
    for (Node *node = finalizable_count ? heap_order_survivors() : NULL; found && node; node = node->next) {
        if (!(node->flags & NODE_FINALIZABLE)) continue;
        bool has_destructor = node->annex->child->count > ANNEX_DESTRUCTORS;
        PyObject *pair = Py_BuildValue("NO", pin(node), has_destructor ? Py_True : Py_False);
        if (!pair || PyList_Append(found, pair) < 0) Py_CLEAR(found);
        Py_XDECREF(pair);
    }
    if (was_enabled) PyGC_Enable();
    return found;
}

ONE_ARGUMENT(finalize, values) {
    if (!expect_type(values, &PyList_Type)) return NULL;
    heap_depth++;
    for (Py_ssize_t i = 0; i < PyList_GET_SIZE(values); i++) {
        PyObject *value = PyList_GET_ITEM(values, i);
        while (is_value(value) && node_of(value)->flags & NODE_FINALIZABLE) heap_host_finalize(node_of(value));
    }
    heap_depth--;
    PyObject *raised = interruption ? interruption : Py_NewRef(Py_None);
    interruption = NULL;
    return raised;
}

PyMethodDef value_functions[] = {
    EXPORT("on_destroy", on_destroy, METH_FASTCALL),
    EXPORT("set_release", set_release, METH_FASTCALL),
    EXPORT("set_note", set_note, METH_FASTCALL),
    EXPORT("note_of", note_of, METH_O),
    EXPORT("members", members, METH_FASTCALL),
    EXPORT("uncounted", uncounted, METH_O),
    EXPORT("survivors", survivors, METH_NOARGS),
    EXPORT("finalize", finalize, METH_O),
    EXPORTS_END,
};
