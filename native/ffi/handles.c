/* Weak references to boxes, for what C holds: a token is a number that leads to its box while that lives. */
#include "ffi.h"

static PyObject *boxes; /* The address of each box that has a token, by token. */
static size_t last_token;

/* The box holds a capsule of its token, and so disposing of the box runs this. */
static void forget(PyObject *capsule) {
    PyObject *token = PyCapsule_GetPointer(capsule, NULL);
    if (PyDict_Contains(boxes, token) > 0) PyDict_DelItem(boxes, token);
    Py_DECREF(token);
}

ONE_ARGUMENT(make_token, box) {
    PyObject *token = expect_type(box, &BoxType) ? PyLong_FromSize_t(++last_token) : NULL;
    PyObject *capsule = token ? PyCapsule_New(token, NULL, forget) : NULL;
    if (!capsule) {
        Py_XDECREF(token);
        return NULL;
    }
    PyObject *address = PyLong_FromVoidPtr(box);
    bool made = address && PyDict_SetItem(boxes, token, address) == 0 &&
                object_set((Object *)box, ffi_names.token, capsule) == 0;
    token = made ? Py_NewRef(token) : NULL;
    Py_XDECREF(address);
    Py_DECREF(capsule);
    return token;
}

PyObject *box_of(PyObject *token) {
    PyObject *address = PyDict_GetItem(boxes, token);
    return address ? pin(node_of(PyLong_AsVoidPtr(address))) : Py_NewRef(Py_None);
}

ONE_ARGUMENT(box_of_token, token) { return box_of(token); }

bool start_tokens(void) { return (boxes = PyDict_New()); }

PyMethodDef handle_functions[] = {
    EXPORT("make_token", make_token, METH_O),
    EXPORT("box_of_token", box_of_token, METH_O),
    EXPORTS_END,
};
