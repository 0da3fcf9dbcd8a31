/* Destructors and release functions: attaching them, and running them when the collector says so. */
#include "calls.h"
#include "process/process.h"

Py_ssize_t finalizable_count;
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

static void run_destructor(PyObject *destructor, PyObject *value) {
    PyObject *entry = entry_point(destructor, 1), *result = entry ? PyObject_CallOneArg(entry, value) : NULL;
    PyObject *error = result ? NULL : take_error(), *ending = error ? PyObject_CallOneArg(hooks.destructor_failed, error) : NULL;
    if (error && !ending) PyErr_WriteUnraisable(hooks.destructor_failed);
    if (ending && ending != Py_None && !interruption) interruption = Py_NewRef(ending);
    Py_XDECREF(ending);
    Py_XDECREF(error);
    Py_XDECREF(result);
    Py_XDECREF(entry);
}

void heap_host_finalize(Node *node) {
    PyObject *type, *error, *traceback;
    PyErr_Fetch(&type, &error, &traceback);
    /* The value may be dying because a stack overflow is unwinding, and its destructor must run all the same. */
    const int spare_frames = 200;
    Py_SetRecursionLimit(Py_GetRecursionLimit() + spare_frames);
    PyObject *value = pin(node), *saved_errno = save_errno();
    here.destructors++;
    PyObject *destructor = take_destructor(value);
    Coroutine *outer = forbid_yields();
    run_destructor(destructor, value);
    allow_yields(outer);
    Py_DECREF(destructor);
    Py_DECREF(value);
    here.destructors--;
    restore_errno(saved_errno);
    Py_SetRecursionLimit(Py_GetRecursionLimit() - spare_frames);
    PyErr_Restore(type, error, traceback);
}

FASTCALL(on_destroy) {
    List *annex = annex_of_first("on_destroy", arguments, count);
    if (!annex || !list_insert(annex, node_of(annex)->count, arguments[1])) return NULL;
    review_destructors(arguments[0], annex);
    Py_RETURN_NONE;
}

PyObject *replace_release(PyObject *value, PyObject *release) {
    List *annex = annex_of(value, true);
    return annex ? swap_release(value, annex, release) : NULL;
}

FASTCALL(set_release) {
    return expect_count("set_release", count, 2, 2) && expect_value(arguments[0]) ? replace_release(arguments[0], arguments[1]) : NULL;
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

PyMethodDef finalizer_functions[] = {
    EXPORT("on_destroy", on_destroy, METH_FASTCALL),
    EXPORT("set_release", set_release, METH_FASTCALL),
    EXPORT("survivors", survivors, METH_NOARGS),
    EXPORT("finalize", finalize, METH_O),
    EXPORTS_END,
};
