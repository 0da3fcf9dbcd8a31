/* `string(x)` of numbers, and of shallow lists and objects of plain values. rune.runtime.showing has the whole rule. */
#include "values.h"

/* A value that is inside itself ends up here too. */
#define MOST_DEPTH 4

/* Takes over `piece`. */
static bool add(PyObject *pieces, PyObject *piece) {
    bool is_added = piece && PyList_Append(pieces, piece) == 0;
    Py_XDECREF(piece);
    return is_added;
}

static bool add_sign(PyObject *pieces, const char *signs) {
    while (*signs && add(pieces, PyUnicode_FromOrdinal(*signs))) signs++;
    return !*signs;
}

static PyObject *scalar_text(PyObject *value) {
    if (PyLong_CheckExact(value) || PyFloat_CheckExact(value)) return Py_TYPE(value)->tp_repr(value);
    const char *word = value == Py_None ? "null" : value == Py_True ? "true" : value == Py_False ? "false" : NULL;
    return word ? PyUnicode_FromString(word) : NULL;
}

static bool needs_escapes(PyObject *text) {
    for (Py_ssize_t i = 0; i < PyUnicode_GET_LENGTH(text); i++) {
        Py_UCS4 character = PyUnicode_READ_CHAR(text, i);
        if (character < ' ' || character == 127 || character == '"' || character == '\\') return true;
    }
    return false;
}

/* False, maybe with an error, for what is unusual. `value` may be unpinned, and no Python code runs. */
static bool add_value(PyObject *pieces, PyObject *value, int depth) {
    if (PyUnicode_CheckExact(value))
        return !needs_escapes(value) && add_sign(pieces, "\"") && add(pieces, Py_NewRef(value)) && add_sign(pieces, "\"");
    Shape *shape = Py_IS_TYPE(value, &ObjectType) ? ((Object *)value)->shape : NULL;
    if (!shape && !Py_IS_TYPE(value, &ListType)) return add(pieces, scalar_text(value));
    if (depth == MOST_DEPTH || (is_compact(value) && has_methods((Object *)value))) return false;
    size_t count = shape ? (size_t)PyTuple_GET_SIZE(shape->keys) : node_of(value)->count;
    if (!add_sign(pieces, !shape ? "[" : count ? "(" : "(:")) return false;
    for (size_t i = 0; i < count; i++) {
        PyObject *key = shape ? PyTuple_GET_ITEM(shape->keys, i) : NULL;
        Link *slot = node_of(value)->links + i;
        if (i && !add_sign(pieces, ", ")) return false;
        if (key && !(PyUnicode_IsIdentifier(key) && add(pieces, Py_NewRef(key)) && add_sign(pieces, ": "))) return false;
        if (!add_value(pieces, slot_peek(holds_cell(slot) ? slot->child->links : slot), depth + 1)) return false;
    }
    return add_sign(pieces, shape ? ")" : "]");
}

static PyObject *usual_text(PyObject *value) {
    if (!is_value(value)) return scalar_text(value);
    PyObject *pieces = PyList_New(0), *nothing = PyUnicode_New(0, 0);
    PyObject *text = pieces && nothing && add_value(pieces, value, 0) ? PyUnicode_Join(nothing, pieces) : NULL;
    Py_XDECREF(pieces);
    Py_XDECREF(nothing);
    return text;
}

PyObject *shown(PyObject *value) {
    PyObject *text = PyUnicode_CheckExact(value) ? Py_NewRef(value) : usual_text(value);
    if (text) return text;
    PyErr_Clear();
    return PyObject_CallOneArg(hooks.show_other, value);
}

ONE_ARGUMENT(show, value) { return shown(value); }

PyMethodDef show_functions[] = {EXPORT("show", show, METH_O), EXPORTS_END};
