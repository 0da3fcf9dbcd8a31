/* Selecting and storing: the usual cases here, and every other one, errors included, in rune.runtime. */
#include "calls.h"

static PyObject *ask_kind(PyObject *method, PyObject *box, PyObject *key, PyObject *child) {
    PyObject *arguments[] = {((Box *)box)->kind, box, key, child};
    return has_stack_room() ? PyObject_VectorcallMethod(method, arguments, child ? 4 : 3, NULL) : NULL;
}

static bool starts_with_underscores(PyObject *key, Py_ssize_t count) {
    if (!PyUnicode_Check(key) || PyUnicode_GET_LENGTH(key) <= count) return false;
    while (count--)
        if (PyUnicode_READ_CHAR(key, count) != '_') return false;
    return true;
}

static Py_NO_INLINE PyObject *select_slowly(PyObject *value, PyObject *key) {
    PyTypeObject *type = Py_TYPE(value);
    if (type == &ObjectType) {
        Link *slot = object_find((Object *)value, key);
        if (slot) return member_get(slot);
        if (PyErr_Occurred()) return NULL;
        if (key == names._ctor) return constructor_of(value);
        if (!starts_with_underscores(key, 1)) Py_RETURN_NONE;
    } else if (type == &ListType) {
        Node *items = node_of(value);
        if (key == names.last && items->count && !items->annex) return slot_get(items->links + items->count - 1);
    } else if (type == &BoxType) {
        Link *slot = node_of(value)->flags & NODE_EXPOSED ? object_find((Object *)value, key) : NULL;
        if (slot) return slot_get(slot);
        if (is_c_value(value)) return select_c(value, key);
        PyObject *member = is_thread(value) ? thread_member(value, key) : NULL;
        return member ? member : ask_kind(names.get, value, key, NULL);
    } else if (type == &PyUnicode_Type) {
        size_t length = PyUnicode_GET_LENGTH(value), index = index_from(key);
        if (key == names.length) return PyLong_FromSize_t(length);
        if (key == names.code && length == 1) index = 0;
        if (index < length) return PyLong_FromLong(PyUnicode_READ_CHAR(value, index));
    } else if (type == &PyBytes_Type) {
        size_t length = PyBytes_GET_SIZE(value), index = index_from(key);
        if (key == names.length) return PyLong_FromSize_t(length);
        if (index < length) return PyLong_FromLong((unsigned char)PyBytes_AS_STRING(value)[index]);
    }
    PyObject *arguments[] = {value, key};
    return PyObject_Vectorcall(hooks.select_other, arguments, 2, NULL);
}

PyObject *select_key(PyObject *value, PyObject *key) {
    Link *slot = item_slot(value, key);
    if (slot) return slot_get(slot);
    if ((slot = named_slot(value, key))) return member_get(slot);
    return key == names.count && Py_IS_TYPE(value, &ListType) ? PyLong_FromLong(node_of(value)->count) : select_slowly(value, key);
}

PyObject *select_name(PyObject *value, PyObject *name) {
    Link *slot = named_slot(value, name);
    if (slot) return member_get(slot);
    /* Python asks for names such as __class__ itself. */
    return starts_with_underscores(name, 2) ? PyObject_GenericGetAttr(value, name) : select_key(value, name);
}

static Py_NO_INLINE int store_slowly(PyObject *value, PyObject *key, PyObject *child) {
    if (!child) {
        PyErr_SetString(PyExc_TypeError, "keys are removed with rune.runtime.maps.delete");
        return -1;
    }
    if (Py_IS_TYPE(value, &ObjectType)) return object_set((Object *)value, key, child);
    if (is_c_value(value)) return store_c(value, key, child);
    if (Py_IS_TYPE(value, &ListType) && index_from(key) == node_of(value)->count)
        return list_insert((List *)value, node_of(value)->count, child) ? 0 : -1;
    PyObject *done = Py_IS_TYPE(value, &BoxType)
                         ? ask_kind(names.set, value, key, child)
                         : PyObject_CallFunctionObjArgs(hooks.store_other, value, key, child, NULL);
    Py_XDECREF(done);
    return done ? 0 : -1;
}

int store_key(PyObject *value, PyObject *key, PyObject *child) {
    Link *slot = Py_IS_TYPE(value, &ListType) ? item_slot(value, key) : named_slot(value, key);
    if (!slot || !child) return store_slowly(value, key, child);
    member_set(node_of(value), slot, child);
    return 0;
}

PyMappingMethods storing = {.mp_subscript = select_key, .mp_ass_subscript = store_key};

FASTCALL(select_) { return count == 2 || expect_count("select", count, 2, 2) ? select_key(arguments[0], arguments[1]) : NULL; }

FASTCALL(store) {
    if (count != 3 && !expect_count("store", count, 3, 3)) return NULL;
    return store_key(arguments[0], arguments[1], arguments[2]) < 0 ? NULL : Py_NewRef(arguments[2]);
}

PyMethodDef select_functions[] = {
    EXPORT("select", select_, METH_FASTCALL),
    EXPORT("store", store, METH_FASTCALL),
    EXPORTS_END,
};
