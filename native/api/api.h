/* The fast paths between Python's values and Rune's.
 *
 * Each file is named for the module of rune.python that has every conversion and every message. What is here either
 * does the whole of a usual case, or does nothing and leaves it to that module. */
#ifndef RUNE_API_H
#define RUNE_API_H

#include "../ffi/ffi.h"

/* Calls with more, in either direction, go through Python. */
#define MOST_ARGUMENTS 16

/* On the box of a Python object, whose kind also decides `==`, truth and method calls. The other flags are far below. */
#define NODE_FOREIGN (1u << 31)

static inline bool is_foreign(PyObject *value) { return Py_IS_TYPE(value, &BoxType) && node_of(value)->flags & NODE_FOREIGN; }

/* A Rune value in Python. */
typedef struct {
    PyObject_HEAD
    PyObject *value;
} Proxy;

typedef struct {
    Proxy proxy;
    vectorcallfunc call;
    PyObject *known; /* NULL, or by name: what it always selects, or a pointer to the C variable that it reads. */
    char is_direct;  /* Whether a call of it runs no script, and so needs no guard. */
    char takes_outs; /* Whether a call of it is one of C, which may write into its arguments. */
} SelectingProxy;

extern PyTypeObject ProxyType, SelectingProxyType, CallingProxyType, BufferProxyType;

/* What rune/python/__init__.py supplies. */
#define API_HOOKS(X) \
    X(c_value_class) X(ref_class) X(callable_kind) X(buffer_kinds) X(make_out) X(keys_of) X(to_python_other) \
    X(converter_for) X(unusual_buffer) X(as_plain) X(call_python_other) X(error_for_host) X(error_for_script)
#define API_NAMES(X) X(value) X(exporter) X(_rune_select) X(_rune_store) X(_rune_call) X(_rune_export)
#define DECLARE(name) PyObject *name;
extern struct ApiHooks {
    API_HOOKS(DECLARE)
} api_hooks;
extern struct ApiNames {
    API_NAMES(DECLARE)
} api_names;
#undef DECLARE

/* These are the same value on both sides. */
static inline bool is_plain(PyObject *value) {
    PyTypeObject *type = Py_TYPE(value);
    return type == &PyLong_Type || type == &PyFloat_Type || type == &PyUnicode_Type || value == Py_None ||
           type == &PyBool_Type || (type == &PyBytes_Type && PyBytes_GET_SIZE(value));
}

/* Most are C values. */
static inline bool is_proxy(PyObject *value) {
    PyTypeObject *type = Py_TYPE(value);
    return type == (PyTypeObject *)api_hooks.c_value_class || PyType_IsSubtype(type, &ProxyType);
}

/* crossing.c */
PyObject *to_python(PyObject *value); /* Takes over the reference, and passes NULL on. */
PyObject *to_rune(PyObject *value);
PyObject *replace_error(PyObject *hook); /* Raises what the hook makes of an Exception. */

/* proxies.c */
PyObject *c_value_proxy(PyObject *box);
void c_value_dealloc(PyObject *proxy);

/* calls.c */
PyObject *call_proxy(PyObject *proxy, PyObject *const *given, size_t flagged_count, PyObject *names);

/* exports.c */
extern PyBufferProcs exporting;

#endif
