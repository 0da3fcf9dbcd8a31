/* The fast path of typing an argument by its value, for `...` and for macros. */
#include "ffi.h"

/* What decides the C type of a value that is given none. NULL where more than this would. */
static PyObject *sort_of(PyObject *value) {
    if (span_of(value)) return Py_NewRef(((Box *)value)->kind);
    if (is_value(value) || Py_IS_TYPE(value, &OutType)) return NULL;
    if (PyUnicode_Check(value) && PyUnicode_GET_LENGTH(value) == 1) return Py_NewRef(Py_None);
    if (!PyLong_CheckExact(value)) return Py_NewRef(Py_TYPE(value));
    int overflow;
    long integer = PyLong_AsLongAndOverflow(value, &overflow);
    return overflow ? NULL : PyLong_FromLong(integer == (int)integer ? sizeof(int) : sizeof(long));
}

ONE_ARGUMENT(sorts_of, values) {
    PyObject *sorts = expect_type(values, &PyTuple_Type) ? PyTuple_New(PyTuple_GET_SIZE(values)) : NULL;
    for (Py_ssize_t i = 0; sorts && i < PyTuple_GET_SIZE(values); i++) {
        PyObject *sort = sort_of(PyTuple_GET_ITEM(values, i));
        if (!sort) {
            Py_DECREF(sorts);
            Py_RETURN_NONE;
        }
        PyTuple_SET_ITEM(sorts, i, sort);
    }
    return sorts;
}

PyMethodDef variadic_functions[] = {
    EXPORT("sorts_of", sorts_of, METH_O),
    EXPORTS_END,
};
