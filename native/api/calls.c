/* Python's calls of C functions, C types and the members of `C`. */
#include "api.h"

/* Containers that nest deeper, as a cycle does, go through Python. */
#define MOST_DEPTH 8

typedef struct {
    bool takes_outs;
    /* NULL, or a list with three items for each thing that C may change: Python's, Rune's, and what that held at first. */
    PyObject *changeable;
} Arguments;

/* Each of these gives NULL, with no error, to leave the call to Python. */
static PyObject *argument(Arguments *call, PyObject *value, int depth);

/* Takes over `copy` and `contents`, and gives the copy. */
static PyObject *noted(Arguments *call, PyObject *original, PyObject *copy, PyObject *contents) {
    if (copy && call->takes_outs && !PyTuple_Check(original)) {
        PyObject *list = call->changeable = call->changeable ? call->changeable : PyList_New(0);
        if (!list || PyList_Append(list, original) || PyList_Append(list, copy) || PyList_Append(list, contents)) Py_CLEAR(copy);
    }
    Py_XDECREF(contents);
    return copy;
}

static PyObject *list_argument(Arguments *call, PyObject *sequence, int depth) {
    Py_ssize_t count = Py_SIZE(sequence);
    PyObject *items = PyTuple_New(count);
    for (Py_ssize_t i = 0; items && i < count; i++) {
        /* Converting an item can run code that shortens the list. */
        PyObject *item = i < Py_SIZE(sequence) ? Py_NewRef(PySequence_Fast_GET_ITEM(sequence, i)) : NULL;
        if (item && !is_plain(item)) Py_SETREF(item, argument(call, item, depth));
        if (item) PyTuple_SET_ITEM(items, i, item);
        else Py_CLEAR(items);
    }
    return noted(call, sequence, items ? (PyObject *)new_list(PySequence_Fast_ITEMS(items), count, 0) : NULL, items);
}

static PyObject *dict_argument(Arguments *call, PyObject *dict, int depth) {
    PyObject *items = PyTuple_New(PyDict_GET_SIZE(dict)), *copy = items ? (PyObject *)new_object(0) : NULL, *key, *item;
    for (Py_ssize_t i = 0, at = 0; copy && i < Py_SIZE(items); i++) {
        if (!PyDict_Next(dict, &at, &key, &item) || !is_plain(key)) return Py_DECREF(copy), noted(call, dict, NULL, items);
        Py_INCREF(key);
        Py_INCREF(item);
        Py_SETREF(item, argument(call, item, depth));
        PyTuple_SET_ITEM(items, i, item);
        if (!item || object_set((Object *)copy, key, item) < 0) Py_CLEAR(copy);
        Py_DECREF(key);
    }
    return noted(call, dict, copy, items);
}

static PyObject *out_argument(Arguments *call, PyObject *ref) {
    PyObject *start = PyObject_GetAttr(ref, api_names.value);
    if (start) Py_SETREF(start, argument(call, start, 1));
    return noted(call, ref, start ? PyObject_CallOneArg(api_hooks.make_out, start) : NULL, start);
}

static PyObject *argument(Arguments *call, PyObject *value, int depth) {
    if (is_plain(value)) return Py_NewRef(value);
    if (Py_IS_TYPE(value, (PyTypeObject *)api_hooks.c_value_class)) return Py_NewRef(((Proxy *)value)->value);
    if (PyList_CheckExact(value) || PyTuple_CheckExact(value)) return depth < MOST_DEPTH ? list_argument(call, value, depth + 1) : NULL;
    if (PyDict_CheckExact(value)) return depth < MOST_DEPTH ? dict_argument(call, value, depth + 1) : NULL;
    if (PyList_Check(value) || PyTuple_Check(value) || PyDict_Check(value)) return NULL;
    bool is_out = !depth && call->takes_outs && PyObject_TypeCheck(value, (PyTypeObject *)api_hooks.ref_class);
    return is_out ? out_argument(call, value) : to_rune(value);
}

/* Takes over `key` and `item`. */
static bool bring_item_back(PyObject *original, PyObject *key, PyObject *item) {
    if (item && !is_plain(item)) Py_SETREF(item, PyObject_CallOneArg(api_hooks.as_plain, item));
    bool is_done = key && item && PyObject_SetItem(original, key, item) == 0;
    Py_XDECREF(key);
    Py_XDECREF(item);
    return is_done;
}

static bool bring_list_back(PyObject *list, Node *copy, PyObject *before) {
    for (Py_ssize_t i = 0; i < copy->count && i < Py_SIZE(before) && i < Py_SIZE(list); i++) {
        if (slot_peek(copy->links + i) == PyTuple_GET_ITEM(before, i)) continue;
        if (!bring_item_back(list, PyLong_FromSsize_t(i), slot_get(copy->links + i))) return false;
    }
    return true;
}

static bool is_unchanged(Node *copy, PyObject *before) {
    Py_ssize_t same = 0;
    while (same < copy->count && same < Py_SIZE(before) && slot_peek(copy->links + same) == PyTuple_GET_ITEM(before, same)) same++;
    return same == copy->count;
}

/* The fields that C adds come after those that the dict had. */
static bool bring_dict_back(PyObject *dict, PyObject *copy, PyObject *before) {
    if (((Object *)copy)->shape && is_unchanged(node_of(copy), before)) return true;
    PyObject *keys = PyObject_CallOneArg(api_hooks.keys_of, copy);
    bool is_done = keys != NULL;
    for (Py_ssize_t i = 0; is_done && i < Py_SIZE(keys); i++) {
        PyObject *key = PyList_GET_ITEM(keys, i), *item = object_get((Object *)copy, key);
        if (i < Py_SIZE(before) && item == PyTuple_GET_ITEM(before, i)) Py_DECREF(item);
        else is_done = bring_item_back(dict, Py_NewRef(key), item);
    }
    Py_XDECREF(keys);
    return is_done;
}

static bool bring_back(PyObject *original, PyObject *copy, PyObject *before) {
    if (PyList_Check(original)) return bring_list_back(original, node_of(copy), before);
    if (PyDict_Check(original)) return bring_dict_back(original, copy, before);
    PyObject *value = to_python(Py_NewRef(((Out *)copy)->value));
    bool is_done = value && PyObject_SetAttr(original, api_names.value, value) == 0;
    Py_XDECREF(value);
    return is_done;
}

/* The one object that a call with names passes. The names are those of the last values. */
static PyObject *named_arguments(PyObject *const *values, Py_ssize_t positional, PyObject *names) {
    PyObject *object = (PyObject *)new_object(0);
    for (Py_ssize_t i = 0; object && i < positional + Py_SIZE(names); i++) {
        PyObject *key = i < positional ? PyLong_FromSsize_t(i) : Py_NewRef(PyTuple_GET_ITEM(names, i - positional));
        if (!key || object_set((Object *)object, key, values[i]) < 0) Py_CLEAR(object);
        Py_XDECREF(key);
    }
    return object;
}

static PyObject *call_converted(PyObject *callee, PyObject *const *values, Py_ssize_t count, Arguments *call) {
    PyObject *entry = entry_point(callee, count);
    PyObject *result = entry ? PyObject_Vectorcall(entry, values, count, NULL) : NULL;
    Py_XDECREF(entry);
    if (!result) return replace_error(api_hooks.error_for_host);
    for (Py_ssize_t i = 0; result && call->changeable && i < Py_SIZE(call->changeable); i += 3) {
        PyObject **noted = PySequence_Fast_ITEMS(call->changeable) + i;
        if (!bring_back(noted[0], noted[1], noted[2])) Py_CLEAR(result);
    }
    return to_python(result);
}

static PyObject *call_directly(SelectingProxy *proxy, PyObject *const *given, Py_ssize_t count, PyObject *names) {
    Arguments call = {proxy->takes_outs, NULL};
    PyObject *values[MOST_ARGUMENTS], *result = NULL;
    values[0] = NULL; /* Or gcc warns of passing an array that a call without arguments never fills. */
    Py_ssize_t converted = 0;
    while (converted < count && (values[converted] = argument(&call, given[converted], 0))) converted++;
    if (converted == count && names) {
        PyObject *whole = named_arguments(values, count - Py_SIZE(names), names);
        if (whole) result = call_converted(proxy->proxy.value, &whole, 1, &call);
        Py_XDECREF(whole);
    } else if (converted == count) {
        result = call_converted(proxy->proxy.value, values, count, &call);
    }
    while (converted) Py_DECREF(values[--converted]);
    Py_XDECREF(call.changeable);
    return result;
}

PyObject *call_proxy(PyObject *self, PyObject *const *given, size_t flagged_count, PyObject *names) {
    if (names && !Py_SIZE(names)) names = NULL;
    Py_ssize_t count = PyVectorcall_NARGS(flagged_count) + (names ? Py_SIZE(names) : 0);
    if (((SelectingProxy *)self)->is_direct && count <= MOST_ARGUMENTS) {
        PyObject *result = call_directly((SelectingProxy *)self, given, count, names);
        if (result || PyErr_Occurred()) return result;
    }
    PyObject *general = PyObject_GetAttr(self, api_names._rune_call);
    PyObject *result = general ? PyObject_Vectorcall(general, given, flagged_count, names) : NULL;
    Py_XDECREF(general);
    return result;
}
