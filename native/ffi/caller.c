/* The fast path of calls into C: the arguments are checked and converted here, and cffi makes the call. */
#include "ffi.h"

/* Calls with more parameters go through Python. */
#define MOST_PARAMETERS 16

_Thread_local Call *running_call;
PyObject *stray_failures;

/* The body of a C function's routine. Until it is armed, and for any argument that it does not know, it is `general`. */
typedef struct {
    PyObject_HEAD
    vectorcallfunc call;
    PyObject *general;
    PyObject *function;   /* cffi's, which takes and gives pointers as integers. */
    PyObject *parameters; /* A tuple of layouts. */
    PyObject *stages;     /* For each parameter and then the result: None, or the stage of a struct by value. */
    PyObject *recent;     /* The copies of strings that linger. */
    Layout *result;
    uintptr_t address;
    unsigned long nonnull; /* One bit for each parameter. */
    int gives_text;
    PyObject *code; /* Unless NULL, `function` takes this address, then the integers, and then the doubles. */
} Caller;

/* A stage is a tuple that describes one struct of cffi's. cffi copies it before it lets another thread run. */
enum { STAGE_STRUCT, STAGE_POINTER, STAGE_ADDRESS };

/* The temporary of an `&x`, with room to spare for noticing a function that wanted a short array, as `pipe` does. */
typedef struct {
    _Alignas(max_align_t) uintptr_t words[4];
} OutCell;

static PyObject *take_stray_failure(void) {
    PyObject *thread = PyLong_FromUnsignedLong(PyThread_get_thread_ident());
    PyObject *failure = thread ? Py_XNewRef(PyDict_GetItem(stray_failures, thread)) : NULL;
    if (failure) PyDict_DelItem(stray_failures, thread);
    Py_XDECREF(thread);
    return failure;
}

/* Make the call, then throw what a callback could not throw through C. */
static PyObject *call_through_cffi(PyObject *function, PyObject *arguments) {
    Call call = {NULL}, **running = &running_call, *outer = *running;
    *running = &call;
    PyObject *result = Py_TYPE(function)->tp_call(function, arguments, NULL);
    *running = outer;
    if (!call.failure && result && PyDict_GET_SIZE(stray_failures)) call.failure = take_stray_failure();
    if (!call.failure) return result;
    Py_XDECREF(result);
    PyErr_Restore(Py_NewRef(Py_TYPE(call.failure)), call.failure, PyException_GetTraceback(call.failure));
    return NULL;
}

FASTCALL(call_c) {
    if (!expect_count("call_c", count, 2, 2) || !expect_type(arguments[1], &PyTuple_Type)) return NULL;
    if (!PyCallable_Check(arguments[0])) return PyErr_Format(PyExc_TypeError, "call_c() takes a function");
    return call_through_cffi(arguments[0], arguments[1]);
}

static bool has_cell(Layout *pointer, PyObject *value) {
    return Py_IS_TYPE(value, &OutType) && pointer->form == POINTER && pointer->target->form != RECORD;
}

/* Each of these gives what cffi is to be passed, or NULL to leave the call to Python. */
static PyObject *out_argument(Layout *target, PyObject *start, OutCell *cell) {
    *cell = (OutCell){{0}};
    /* `&x` for a `char *` is often meant as a buffer, which Python looks out for. */
    if (target->size == 1 && target->form != BOOLEAN) return NULL;
    /* Python also keeps the type that C.cast gave a number. */
    bool is_plain = PyLong_CheckExact(start) || PyFloat_CheckExact(start) || PyBool_Check(start);
    bool is_set = start == Py_None ? is_number(target) || target->form == POINTER
                                   : is_plain && store_number(target, cell, start);
    return is_set ? PyLong_FromVoidPtr(cell) : NULL;
}

/* `held` is the value at first, and becomes the temporary if one is made. */
static PyObject *pointer_argument(Layout *layout, PyObject *value, bool may_be_null, PyObject **held) {
    if (value == Py_None) return may_be_null ? PyLong_FromLong(0) : NULL;
    PyObject *given = Py_IS_TYPE(value, &OutType) ? ((Out *)value)->value : value;
    Layout *target = layout->target;
    if (given == Py_None && target->is_flat && !target->is_const && target->size > 0) {
        PyObject *fresh = allocate_value(target, target->size, 0);
        return fresh ? Py_NewRef(((Box *)(*held = fresh))->identity) : NULL;
    }
    if (accepted_span(layout, given)) return Py_NewRef(((Box *)given)->identity);
    if (layout->target->form == OTHER && is_value(value)) return Py_XNewRef(PyDict_GetItemWithError(layout->places, value));
    Py_ssize_t size;
    const char *text = layout->holds_bytes && layout->target->is_const ? text_of(value, &size) : NULL;
    if (text) return PyLong_FromVoidPtr((void *)text);
    PyObject *temporary = temporary_for(layout, value);
    if (temporary) *held = temporary;
    return temporary ? Py_NewRef(((Box *)temporary)->identity) : NULL;
}

static PyObject *record_argument(Layout *layout, PyObject *value, PyObject *stage) {
    Span *span = accepted_span(layout, value);
    if (stage == Py_None) return span ? Py_NewRef(((Box *)value)->identity) : NULL;
    char *place = (char *)address_from(PyTuple_GET_ITEM(stage, STAGE_ADDRESS));
    if (span) memcpy(place, (void *)span->address, layout->size);
    else if (!store_numbers(layout, memset(place, 0, layout->size), value)) return NULL;
    return Py_NewRef(PyTuple_GET_ITEM(stage, STAGE_STRUCT));
}

static PyObject *argument(Caller *caller, Py_ssize_t index, PyObject **held, OutCell *cell) {
    PyObject *value = *held;
    Layout *layout = (Layout *)PyTuple_GET_ITEM(caller->parameters, index);
    if (is_number(layout)) return store_number(layout, cell, value) ? Py_NewRef(value) : NULL;
    if (Py_IS_TYPE(value, &OutType) && (((Out *)value)->place || layout->length > 1)) return NULL;
    if (span_of(value) && span_of(value)->releaser == caller->address) return NULL;
    if (has_cell(layout, value)) return out_argument(layout->target, ((Out *)value)->value, cell);
    if (layout->form == POINTER) return pointer_argument(layout, value, !(caller->nonnull >> index & 1), held);
    return layout->form == RECORD ? record_argument(layout, value, PyTuple_GET_ITEM(caller->stages, index)) : NULL;
}

static PyObject *record_result(Layout *layout, PyObject *raw, PyObject *stage) {
    PyObject *box = allocate_value(layout, layout->size, 0), *first = PyLong_FromLong(0);
    if (!box || PyObject_SetItem(PyTuple_GET_ITEM(stage, STAGE_POINTER), first, raw) < 0) Py_CLEAR(box);
    else memcpy(span_of(box)->block, (void *)address_from(PyTuple_GET_ITEM(stage, STAGE_ADDRESS)), layout->size);
    Py_DECREF(first);
    return box;
}

/* A pointer into the temporary of an `&x` would not outlive the call, so it leads into a copy. */
static PyObject *pointer_into_copy(Layout *layout, const OutCell *cell, size_t offset) {
    PyObject *copy = allocate_value(layout, sizeof *cell, -1);
    if (!copy) return NULL;
    PyObject *pointer = view_of(layout, (uintptr_t)memcpy(span_of(copy)->block, cell, sizeof *cell) + offset, copy);
    Py_DECREF(copy);
    return pointer;
}

static PyObject *result_from(Caller *caller, PyObject *raw, PyObject *const *values, Py_ssize_t count, OutCell *cells) {
    if (caller->result->form == RECORD) return record_result(caller->result, raw, PyTuple_GET_ITEM(caller->stages, count));
    const char *text = (char *)address_from(raw);
    if (text && caller->gives_text) return PyUnicode_DecodeUTF8(text, strlen(text), "surrogateescape");
    size_t offset = (uintptr_t)text - (uintptr_t)cells;
    if (offset < count * sizeof *cells)
        return pointer_into_copy(caller->result, cells + offset / sizeof *cells, offset % sizeof *cells);
    return pointer_among(caller->result, (uintptr_t)text, values, count);
}

static bool copy_back(Layout *pointer, PyObject *container, PyObject *temporary, PyObject *const *held, Py_ssize_t count) {
    int outcome = pointer->target->is_const ? 1 : load_numbers(pointer->target, span_of(temporary), container);
    if (outcome) return outcome > 0;
    PyObject *all = PyList_New(count);
    for (Py_ssize_t i = 0; all && i < count; i++) PyList_SET_ITEM(all, i, Py_NewRef(held[i]));
    if (!all) return false;
    PyObject *done = PyObject_CallMethodObjArgs((PyObject *)pointer, ffi_names.copy_back, temporary, container, all, NULL);
    Py_DECREF(all);
    Py_XDECREF(done);
    return done != NULL;
}

static bool is_overrun(const Layout *target, const OutCell *cell) {
    static const OutCell zero;
    return memcmp((const char *)cell + target->size, &zero, sizeof zero - target->size) != 0;
}

/* Give the arguments what C wrote. */
static bool bring_back(Caller *caller, PyObject *const *values, PyObject *const *held, Py_ssize_t count, OutCell *cells) {
    for (Py_ssize_t i = 0; i < count; i++) {
        Layout *layout = (Layout *)PyTuple_GET_ITEM(caller->parameters, i);
        if (held[i] != values[i] && Py_IS_TYPE(values[i], &OutType)) {
            Py_SETREF(((Out *)values[i])->value, Py_NewRef(held[i]));
        } else if (held[i] != values[i] && takes_texts(layout)) {
            Span *copy = span_of(held[i]);
            if (!linger(caller->recent, (PyObject *)copy, copy->high - copy->low)) return false;
            if (!layout->target->is_const && !load_texts(layout->target, copy, values[i], held, count)) return false;
        } else if (held[i] != values[i]) {
            Span *copy = span_of(held[i]);
            if (is_value(values[i]) ? !copy_back(layout, values[i], held[i], held, count)
                                    : !linger(caller->recent, (PyObject *)copy, copy->count))
                return false;
        } else if (has_cell(layout, values[i])) {
            if (is_overrun(layout->target, cells + i)) return PyObject_CallMethod((PyObject *)layout->target, "refuse_overrun", NULL);
            PyObject *value = layout->target->form == POINTER ? pointer_among(layout->target, cells[i].words[0], held, count)
                                                              : load_number(layout->target, cells + i);
            if (!value) return false;
            Py_SETREF(((Out *)values[i])->value, value);
        }
    }
    return true;
}

/* An integer or an address as a `long` with the same bits. */
static PyObject *as_register(const Layout *layout, PyObject *integer) {
    bool may_be_too_large = layout->size == sizeof(long) && layout->form != SIGNED;
    long bits = may_be_too_large ? (long)PyLong_AsUnsignedLongMask(integer) : 0;
    return bits < 0 ? PyLong_FromLong(bits) : Py_NewRef(integer);
}

static PyObject *in_register_order(Caller *caller, PyObject *const *converted, Py_ssize_t count) {
    PyObject *arguments = PyTuple_New(count + 1);
    if (!arguments) return NULL;
    Py_ssize_t next = 0;
    PyTuple_SET_ITEM(arguments, next++, Py_NewRef(caller->code));
    for (int wants_doubles = 0; wants_doubles <= 1; wants_doubles++) {
        for (Py_ssize_t i = 0; i < count; i++) {
            Layout *layout = (Layout *)PyTuple_GET_ITEM(caller->parameters, i);
            if ((layout->form == FLOAT) != wants_doubles) continue;
            PyObject *item = wants_doubles ? Py_NewRef(converted[i]) : as_register(layout, converted[i]);
            if (!item) return Py_DECREF(arguments), NULL;
            PyTuple_SET_ITEM(arguments, next++, item);
        }
    }
    return arguments;
}

static PyObject *call_in_registers(Caller *caller, PyObject *const *converted, Py_ssize_t count) {
    PyObject *arguments = in_register_order(caller, converted, count);
    PyObject *result = arguments ? call_through_cffi(caller->function, arguments) : NULL;
    Py_XDECREF(arguments);
    Form form = caller->result->form;
    if (!result || form == FLOAT || form == POINTER) return result;
    /* A narrow result leaves the rest of its register undefined. */
    long bits = PyLong_AsLong(result);
    Py_DECREF(result);
    return form == VOID ? Py_NewRef(Py_None) : load_number(caller->result, &bits);
}

static PyObject *call_with_libffi(Caller *caller, PyObject *const *converted, Py_ssize_t count) {
    PyObject *arguments = PyTuple_New(count);
    if (!arguments) return NULL;
    for (Py_ssize_t i = 0; i < count; i++) PyTuple_SET_ITEM(arguments, i, Py_NewRef(converted[i]));
    PyObject *result = call_through_cffi(caller->function, arguments);
    Py_DECREF(arguments);
    return result;
}

/* NULL, with no error, if it leaves the call to Python. */
static PyObject *convert_and_call(Caller *caller, PyObject *const *values, PyObject **held, Py_ssize_t count) {
    OutCell cells[MOST_PARAMETERS];
    PyObject *converted[MOST_PARAMETERS];
    converted[0] = NULL; /* Or gcc warns of passing an array that a call without arguments never fills. */
    Py_ssize_t done = 0;
    while (done < count && (converted[done] = argument(caller, done, held + done, cells + done))) done++;
    PyObject *result = done < count ? NULL : (caller->code ? call_in_registers : call_with_libffi)(caller, converted, count);
    while (done) Py_DECREF(converted[--done]);
    if (result && caller->result->form >= POINTER) Py_SETREF(result, result_from(caller, result, held, count, cells));
    if (result && !bring_back(caller, values, held, count, cells)) Py_CLEAR(result);
    return result;
}

static PyObject *call(PyObject *self, PyObject *const *values, size_t flagged_count, PyObject *keywords) {
    Caller *caller = (Caller *)self;
    Py_ssize_t count = PyVectorcall_NARGS(flagged_count);
    if (caller->function && count == PyTuple_GET_SIZE(caller->parameters)) {
        PyObject *held[MOST_PARAMETERS];
        for (Py_ssize_t i = 0; i < count; i++) held[i] = values[i];
        PyObject *result = convert_and_call(caller, values, held, count);
        for (Py_ssize_t i = 0; i < count; i++)
            if (held[i] != values[i]) Py_DECREF(held[i]);
        if (result || PyErr_Occurred()) return result;
    }
    return PyObject_Vectorcall(caller->general, values, flagged_count, keywords);
}

static PyObject *arm(PyObject *self, PyObject *arguments) {
    Caller *caller = (Caller *)self, armed;
    int takes_registers;
    if (!PyArg_ParseTuple(arguments, "OkO!O!O!O!kpp", &armed.function, &armed.address, &PyTuple_Type, &armed.parameters,
                          &LayoutType, &armed.result, &PyTuple_Type, &armed.stages, &PyList_Type, &armed.recent,
                          &armed.nonnull, &armed.gives_text, &takes_registers))
        return NULL;
    if (caller->function || PyTuple_GET_SIZE(armed.parameters) > MOST_PARAMETERS || armed.result->form == OTHER)
        Py_RETURN_NONE;
    if (takes_registers && !(caller->code = PyLong_FromUnsignedLong(armed.address))) return NULL;
    caller->function = Py_NewRef(armed.function);
    caller->parameters = Py_NewRef(armed.parameters);
    caller->result = (Layout *)Py_NewRef(armed.result);
    caller->stages = Py_NewRef(armed.stages);
    caller->recent = Py_NewRef(armed.recent);
    caller->address = armed.address;
    caller->nonnull = armed.nonnull;
    caller->gives_text = armed.gives_text;
    Py_RETURN_NONE;
}

static PyObject *new_caller(PyTypeObject *type, PyObject *arguments, PyObject *Py_UNUSED(keywords)) {
    PyObject *general;
    Caller *caller = PyArg_ParseTuple(arguments, "O", &general) ? (Caller *)type->tp_alloc(type, 0) : NULL;
    if (!caller) return NULL;
    caller->call = call;
    caller->general = Py_NewRef(general);
    return (PyObject *)caller;
}

static int visit_caller(PyObject *self, visitproc visit, void *arg) {
    Py_VISIT(((Caller *)self)->general);
    return 0;
}

static void caller_dealloc(PyObject *self) {
    Caller *caller = (Caller *)self;
    PyObject_GC_UnTrack(self);
    PyObject *held[] = {caller->general, caller->function, caller->parameters, caller->stages,
                        caller->recent,  (PyObject *)caller->result, caller->code};
    for (size_t i = 0; i < Py_ARRAY_LENGTH(held); i++) Py_XDECREF(held[i]);
    Py_TYPE(self)->tp_free(self);
}

static PyMethodDef caller_methods[] = {EXPORT("arm", arm, METH_VARARGS), EXPORTS_END};

PyTypeObject CallerType = {
    NAMED_TYPE("Caller", Caller),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_VECTORCALL | Py_TPFLAGS_HAVE_GC,
    .tp_vectorcall_offset = offsetof(Caller, call),
    .tp_call = PyVectorcall_Call,
    .tp_new = new_caller,
    .tp_traverse = visit_caller,
    .tp_dealloc = caller_dealloc,
    .tp_methods = caller_methods,
};

PyMethodDef caller_functions[] = {EXPORT("call_c", call_c, METH_FASTCALL), EXPORTS_END};
