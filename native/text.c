/* Building strings: `+=` without a copy, and the formats that Python's `%` writes as C would. */
#include "calls.h"

/* Where `holder[key]` is, for a list, an object, a cell or a loan. NULL, maybe with an error, for anything else. */
static Link *slot_at(PyObject *holder, PyObject *key) {
    if (Py_IS_TYPE(holder, &LoanType)) return loan_content(holder, key);
    if (Py_IS_TYPE(holder, &CellType)) return node_of(holder)->links;
    Link *slot = Py_IS_TYPE(holder, &ObjectType) ? object_find((Object *)holder, key) : item_slot(holder, key);
    return slot && holds_cell(slot) ? slot->child->links : slot;
}

/* The string that is there, or NULL. A dictionary is a file's variables. */
static PyObject *text_at(PyObject *holder, PyObject *key) {
    Link *slot = PyDict_CheckExact(holder) ? NULL : slot_at(holder, key);
    PyObject *value = slot ? slot_peek(slot) : PyDict_CheckExact(holder) ? PyDict_GetItemWithError(holder, key) : NULL;
    return value && PyUnicode_CheckExact(value) ? value : NULL;
}

FASTCALL(holds_text) {
    if (!expect_count("holds_text", count, 3, 3)) return NULL;
    if (text_at(arguments[0], arguments[1]) == arguments[2]) Py_RETURN_TRUE;
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_False);
}

static bool replace_text(PyObject *holder, PyObject *key, PyObject *text) {
    if (PyDict_CheckExact(holder)) return PyDict_SetItem(holder, key, text) == 0;
    Link *slot = slot_at(holder, key);
    PyObject *old = slot->value;
    slot->value = Py_NewRef(text);
    Py_DECREF(old);
    return true;
}

/* Python extends a string in place only for its one holder, so it is taken out meanwhile. */
FASTCALL(append_text) {
    if (!expect_count("append_text", count, 3, 3)) return NULL;
    PyObject *holder = arguments[0], *key = arguments[1], *text = Py_XNewRef(text_at(holder, key));
    if (!text) return PyErr_Occurred() ? NULL : PyErr_Format(hooks.RuneError, "the string was replaced during this '+='");
    if (replace_text(holder, key, Py_None)) PyUnicode_Append(&text, arguments[2]);
    if (PyErr_Occurred() || !replace_text(holder, key, text)) Py_CLEAR(text);
    return text;
}

/* Longer widths are left to the check of their limit. */
#define MOST_WIDTH_DIGITS 4
#define FIRST_SURROGATE 0xD800

static bool skip_digits(const char **at) {
    size_t digits = strspn(*at, "0123456789");
    *at += digits;
    return digits <= MOST_WIDTH_DIGITS;
}

/* Reads one conversion, from after its `%`. */
static bool python_agrees(const char **at, PyObject *value) {
    const char *flags = *at;
    size_t flag_count = strspn(flags, "-+ 0");
    bool pads_with_zeros = memchr(flags, '0', flag_count), is_signed = strspn(flags, "-0") < flag_count;
    *at += flag_count;
    if (!skip_digits(at)) return false;
    bool has_precision = **at == '.';
    *at += has_precision;
    if (!skip_digits(at) || !**at) return false;
    char letter = *(*at)++;
    bool is_integer = PyLong_CheckExact(value), is_number = is_integer || PyFloat_CheckExact(value);
    if (letter == 'd') return is_integer && !has_precision;
    if (letter == 'x' || letter == 'X') return is_integer && !has_precision && !is_signed && index_from(value) >= 0;
    if (letter == 'c') return *flags == 'c' && is_integer && (size_t)index_from(value) < FIRST_SURROGATE;
    if (letter == 's') return !pads_with_zeros && (is_number || PyUnicode_CheckExact(value));
    return strchr("feg", letter) && is_number && !pads_with_zeros;
}

FASTCALL(quick_format) {
    Py_ssize_t size, used = 1;
    const char *at = count && PyUnicode_CheckExact(arguments[0]) ? PyUnicode_AsUTF8AndSize(arguments[0], &size) : NULL;
    if (!at) return PyErr_Occurred() ? NULL : Py_NewRef(Py_NotImplemented);
    for (const char *end = at + size; (at = memchr(at, '%', end - at));) {
        if (*++at == '%') at++;
        else if (used == count || !python_agrees(&at, arguments[used++])) Py_RETURN_NOTIMPLEMENTED;
    }
    PyObject *values = PyTuple_New(count - 1);
    for (Py_ssize_t i = 1; values && i < count; i++) PyTuple_SET_ITEM(values, i - 1, Py_NewRef(arguments[i]));
    PyObject *text = values ? PyUnicode_Format(arguments[0], values) : NULL;
    Py_XDECREF(values);
    return text;
}

PyMethodDef text_functions[] = {
    EXPORT("holds_text", holds_text, METH_FASTCALL),
    EXPORT("append_text", append_text, METH_FASTCALL),
    EXPORT("quick_format", quick_format, METH_FASTCALL),
    EXPORTS_END,
};
