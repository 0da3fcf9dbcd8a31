/* Adds the helpers for C values to rune._native. */
#include "ffi.h"

struct FfiNames ffi_names;

extern PyMethodDef memory_functions[], token_functions[], usual_functions[], caller_functions[], shortcut_functions[];

bool start_ffi(PyObject *module) {
    PyMethodDef *const tables[] = {memory_functions, token_functions, usual_functions, caller_functions, shortcut_functions};
    PyTypeObject *const types[] = {&SpanType, &LayoutType, &CallerType, &ReceiverType, &ShortcutType};
#define INTERN(name) \
    if (!(ffi_names.name = PyUnicode_InternFromString(#name))) return false;
    FFI_NAMES(INTERN)
    for (size_t i = 0; i < Py_ARRAY_LENGTH(types); i++)
        if (PyModule_AddType(module, types[i]) < 0) return false;
    for (size_t i = 0; i < Py_ARRAY_LENGTH(tables); i++)
        if (PyModule_AddFunctions(module, tables[i]) < 0) return false;
    stray_failures = PyDict_New();
    return PyModule_AddObjectRef(module, "stray_failures", stray_failures) == 0 && start_memory() && start_tokens();
}
