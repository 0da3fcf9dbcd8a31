/* rune._native. Its functions are described in rune/_native.pyi. */
#include "values.h"

struct Hooks hooks;
struct Names names;

extern PyMethodDef value_functions[], object_functions[], list_functions[], select_functions[], function_functions[],
    box_functions[], question_functions[], process_functions[], ending_functions[];

static PyMethodDef *const function_tables[] = {
    value_functions, object_functions,   list_functions,    select_functions, function_functions,
    box_functions,   question_functions, process_functions, ending_functions,
};

static PyTypeObject *const types[] = {
    &ObjectType,  &ListType, &FunctionType, &CellType,     &BoxType,      &ShapeType,
    &RoutineType, &OutType,  &LoanType,     &ListWalkType, &PairWalkType,
};

ONE_ARGUMENT(set_hooks, given) {
#define TAKE(name) \
    Py_XSETREF(hooks.name, PyMapping_GetItemString(given, #name)); \
    if (!hooks.name) return NULL;
    HOOKS(TAKE)
    Py_RETURN_NONE;
}

static bool fill(PyObject *module) {
#define INTERN(name) \
    if (!(names.name = PyUnicode_InternFromString(#name))) return false;
    NAMES(INTERN)
    for (size_t i = 0; i < Py_ARRAY_LENGTH(types); i++)
        if (PyModule_AddType(module, types[i]) < 0) return false;
    for (size_t i = 0; i < Py_ARRAY_LENGTH(function_tables); i++)
        if (PyModule_AddFunctions(module, function_tables[i]) < 0) return false;
    return start_shapes() && start_ffi(module);
}

static PyMethodDef module_functions[] = {EXPORT("set_hooks", set_hooks, METH_O), EXPORTS_END};

static PyModuleDef definition = {
    .m_base = PyModuleDef_HEAD_INIT,
    .m_name = "rune._native",
    .m_size = -1,
    .m_methods = module_functions,
};

PyMODINIT_FUNC PyInit__native(void) {
    PyObject *module = PyModule_Create(&definition);
    if (module && !fill(module)) Py_CLEAR(module);
    return module;
}
