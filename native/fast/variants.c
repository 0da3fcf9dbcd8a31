/* Calling a fast function: each list of types has a variant, and the first whose guards hold is run. */
#include "fast.h"

/* Variants go stale as functions are redefined and headers included. One that is needed again comes from the cache. */
#define MOST_VARIANTS 64

typedef enum { GIVES_NULL, GIVES_INTEGER, GIVES_BOOLEAN, GIVES_NUMBER, GIVES_OTHER } Gives;

/* `keeper` has the methods `explain` and `result`: see rune/fast/crossing.py. */
typedef struct {
    PyObject_HEAD
    Inputs inputs;
    PyObject *keeper;
    uintptr_t code; /* It takes the address of the words. */
    Py_ssize_t spill;          /* The bytes that the result may need after its word. */
    int gives, polls;
} Variant;

/* The body of a fast function's routine. `compile` takes the function and its arguments, and gives a new variant. */
typedef struct {
    PyObject_HEAD
    vectorcallfunc call;
    PyObject *compile, *variants, *signature;
} Dispatcher;

static PyTypeObject VariantType, FastClosureType;

static PyObject *tuple_of(PyObject *const *values, Py_ssize_t count) {
    PyObject *tuple = PyTuple_New(count);
    for (Py_ssize_t i = 0; tuple && i < count; i++) PyTuple_SET_ITEM(tuple, i, Py_NewRef(values[i]));
    return tuple;
}

static PyObject *integer_from(rune_wide integer) {
    return integer < 0 ? PyLong_FromLong((long)integer) : PyLong_FromUnsignedLong((unsigned long)integer);
}

static PyObject *result_in(Variant *variant, const rune_word *word, PyObject **values) {
    if (variant->gives == GIVES_OTHER)
        return PyObject_CallMethod(variant->keeper, "result", "NNdkkkkl", tuple_of(values, variant->inputs.count),
                                   integer_from(word->rune_integer), word->rune_number, (uintptr_t)word->rune_address,
                                   word->rune_low, word->rune_high, word->rune_tag, word->rune_count);
    if (variant->gives == GIVES_NULL || word->rune_count) Py_RETURN_NONE;
    if (variant->gives == GIVES_NUMBER) return PyFloat_FromDouble(word->rune_number);
    return variant->gives == GIVES_BOOLEAN ? PyBool_FromLong(word->rune_integer != 0) : integer_from(word->rune_integer);
}

static PyObject *run(Variant *variant, PyObject **values, rune_word *words) {
    rune_word *result = words + variant->inputs.count;
    *result = (rune_word){0};
    if (variant->polls) watch_interrupts();
    Registers registers = {variant->code, {{(uintptr_t)words}}, .result_class = IN_INTEGERS};
    bool has_returned = call_in_registers(&registers), is_done = has_returned && !registers.result->bits;
    if (has_returned && !is_done) explain_failure(variant->keeper);
    return is_done ? result_in(variant, result, values) : NULL;
}

/* NULL, with no error, if the variant is not for these arguments. */
static PyObject *attempt(Variant *variant, PyObject *const *arguments, Py_ssize_t count) {
    if (count != variant->inputs.argument_count) return NULL;
    PyObject *values[variant->inputs.count], *result = NULL;
    rune_word words[variant->inputs.count + 2 + variant->spill / sizeof(rune_word)];
    Py_INCREF(variant);
    if (take_inputs(&variant->inputs, arguments, values, words) > 0) {
        result = run(variant, values, words);
        PyObject *error = result ? NULL : take_error();
        drop_values(values, variant->inputs.count);
        if (error) raise_error(error);
    }
    Py_DECREF(variant);
    return result;
}

static PyObject *dispatch(PyObject *self, PyObject *const *arguments, size_t flagged_count, PyObject *Py_UNUSED(keywords)) {
    Dispatcher *dispatcher = (Dispatcher *)self;
    Py_ssize_t count = PyVectorcall_NARGS(flagged_count);
    if (!has_stack_room()) return NULL;
    for (Py_ssize_t i = 0; i < PyList_GET_SIZE(dispatcher->variants); i++) {
        PyObject *result = attempt((Variant *)PyList_GET_ITEM(dispatcher->variants, i), arguments, count);
        if (result || PyErr_Occurred()) return result;
    }
    PyObject *variant = PyObject_Vectorcall(dispatcher->compile, arguments, count, NULL), *result = NULL;
    if (variant && expect_type(variant, &VariantType) && PyList_Insert(dispatcher->variants, 0, variant) == 0 &&
        PyList_SetSlice(dispatcher->variants, MOST_VARIANTS, PY_SSIZE_T_MAX, NULL) == 0)
        result = attempt((Variant *)variant, arguments, count);
    Py_XDECREF(variant);
    return result || PyErr_Occurred() ? result : PyErr_Format(PyExc_SystemError, "a variant does not fit what it was made for");
}

static PyObject *new_dispatcher(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords)) {
    PyObject *compile;
    Dispatcher *dispatcher = PyArg_ParseTuple(arguments, "O", &compile) ? (Dispatcher *)type->tp_alloc(type, 0) : NULL;
    if (!dispatcher) return NULL;
    dispatcher->call = dispatch;
    dispatcher->compile = Py_NewRef(compile);
    if (!(dispatcher->variants = PyList_New(0))) Py_CLEAR(dispatcher);
    return (PyObject *)dispatcher;
}

static void dispatcher_dealloc(PyObject *self) {
    Dispatcher *it = (Dispatcher *)self;
    drop_values((PyObject *[]){it->compile, it->variants, it->signature}, 3);
    Py_TYPE(self)->tp_free(self);
}

static PyMemberDef dispatcher_members[] = {
    MEMBER(Dispatcher, signature, T_OBJECT_EX, 0),
    MEMBER(Dispatcher, variants, T_OBJECT_EX, READONLY),
    MEMBERS_END,
};

static PyTypeObject DispatcherType = {
    NAMED_TYPE("Dispatcher", Dispatcher),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_VECTORCALL,
    .tp_vectorcall_offset = offsetof(Dispatcher, call),
    .tp_call = PyVectorcall_Call,
    .tp_new = new_dispatcher,
    .tp_dealloc = dispatcher_dealloc,
    .tp_members = dispatcher_members,
};

static PyObject *new_variant(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords)) {
    PyObject *description, *keeper;
    Py_ssize_t argument_count;
    Variant *variant = (Variant *)type->tp_alloc(type, 0);
    if (!variant) return NULL;
    if (PyArg_ParseTuple(arguments, "O!nOp|kin", &PyTuple_Type, &description, &argument_count, &keeper, &variant->polls,
                         &variant->code, &variant->gives, &variant->spill) &&
        read_inputs(&variant->inputs, description, argument_count)) {
        variant->keeper = Py_NewRef(keeper);
    } else {
        Py_CLEAR(variant);
    }
    return (PyObject *)variant;
}

static void variant_dealloc(PyObject *self) {
    Variant *it = (Variant *)self;
    free_inputs(&it->inputs);
    Py_XDECREF(it->keeper);
    Py_TYPE(self)->tp_free(self);
}

/* For a callback. Gives its words as bytes and the values that those lead into, or None if a guard does not hold. */
static PyObject *snapshot(PyObject *self, PyObject *function) {
    Variant *variant = (Variant *)self;
    Py_ssize_t count = variant->inputs.count;
    PyObject *values[count];
    rune_word words[count];
    int outcome = take_inputs(&variant->inputs, &function, values, words);
    if (outcome <= 0) return outcome ? NULL : Py_NewRef(Py_None);
    if (variant->polls) watch_interrupts();
    /* Equal inputs give equal bytes, though a number may be another object each time. */
    for (Py_ssize_t i = 0; i < count; i++) words[i].rune_value = words[i].rune_tag & RUNE_IS_MORTAL ? values[i] : NULL;
    PyObject *both = Py_BuildValue("y#N", (char *)words, (Py_ssize_t)sizeof words, tuple_of(values, count));
    drop_values(values, count);
    return both;
}

static PyMethodDef variant_methods[] = {EXPORT("snapshot", snapshot, METH_O), EXPORTS_END};

static PyTypeObject VariantType = {
    NAMED_TYPE("Variant", Variant),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = new_variant,
    .tp_dealloc = variant_dealloc,
    .tp_methods = variant_methods,
};

/* C may call through it for as long as the process lasts, so it is never freed. Its words can be replaced. */
static PyObject *new_closure(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords)) {
    PyObject *keeper;
    Py_ssize_t size;
    FastClosure *closure = PyArg_ParseTuple(arguments, "On", &keeper, &size) ? (FastClosure *)type->tp_alloc(type, 0) : NULL;
    if (!closure) return NULL;
    closure->keeper = Py_NewRef(keeper);
    closure->home = Py_NewRef(Py_None);
    closure->shared.rune_seen = -1;
    closure->shared.rune_inputs = calloc(1, size);
    return closure->shared.rune_inputs ? Py_NewRef(closure) : PyErr_NoMemory();
}

/* With None, C must not call it any more. */
static PyObject *set_words(PyObject *self, PyObject *words) {
    FastClosure *closure = (FastClosure *)self;
    if (words != Py_None && !expect_type(words, &PyBytes_Type)) return NULL;
    if (words != Py_None) memcpy((void *)closure->shared.rune_inputs, PyBytes_AS_STRING(words), PyBytes_GET_SIZE(words));
    closure->is_dropped = words == Py_None;
    closure->shared.rune_seen = -1;
    return PyLong_FromVoidPtr(&closure->shared);
}

static PyMethodDef closure_methods[] = {EXPORT("set_words", set_words, METH_O), EXPORTS_END};
static PyMemberDef closure_members[] = {MEMBER(FastClosure, home, T_OBJECT_EX, 0), MEMBERS_END};

static PyTypeObject FastClosureType = {
    NAMED_TYPE("FastClosure", FastClosure),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = new_closure,
    .tp_methods = closure_methods,
    .tp_members = closure_members,
};

NO_ARGUMENTS(fast_services) { return PyLong_FromVoidPtr(&services); }

bool start_fast(PyObject *module) {
    static PyMethodDef functions[] = {
        EXPORT("traits_of", traits_of, METH_O),
        EXPORT("fast_services", fast_services, METH_NOARGS),
        EXPORTS_END,
    };
    return PyModule_AddType(module, &DispatcherType) == 0 && PyModule_AddType(module, &VariantType) == 0 &&
           PyModule_AddType(module, &FastClosureType) == 0 && PyModule_AddFunctions(module, functions) == 0;
}
