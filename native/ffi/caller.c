/* Every call into C: its arguments are converted and checked here, and cffi makes the call.
 * An argument that is unusual is converted by the plan, which also has the words for every refusal. */
#include "caller.h"

/* A stage is a tuple that describes one struct of cffi's. cffi copies it before it lets another thread run. */
enum { STAGE_STRUCT, STAGE_POINTER, STAGE_ADDRESS };

static bool is_out(PyObject *value) { return Py_IS_TYPE(value, &OutType); }
static PyObject *identity(PyObject *c_value) { return Py_NewRef(((Box *)c_value)->identity); }

/* Each of these gives what cffi is to be passed, or NULL to leave the argument to the plan.
 * `held` gets what the result may lead into. */
static PyObject *cell_argument(Caller *caller, Layout *target, Argument *argument, PyObject **held) {
    PyObject *start = ((Out *)argument->value)->value;
    argument->cell = (OutCell){{0}};
    /* `&x` for a `char *` is often meant as a buffer, which the plan looks out for. */
    if (target->size == 1 && target->form != BOOLEAN) return NULL;
    if (target->form == POINTER && start != Py_None) {
        if (!span_of(start) || caller->contract.resized >= 0) return NULL;
        if (!is_released(span_of(start))) {
            if (owned_behind(start) || !(*held = pointee(target, start, caller->address))) return NULL;
            argument->start = argument->cell.words[0] = span_of(*held)->address;
        }
    } else if (start != Py_None) {
        /* The plan also keeps the type that C.cast gave a number. */
        bool is_plain = PyLong_CheckExact(start) || PyFloat_CheckExact(start) || PyBool_Check(start);
        if (!is_plain || !store_number(target, &argument->cell, start)) return NULL;
    } else if (!is_number(target) && target->form != POINTER) {
        return NULL;
    }
    argument->way = IN_CELL;
    return PyLong_FromVoidPtr(&argument->cell);
}

static PyObject *out_argument(Caller *caller, Layout *layout, Argument *argument, PyObject **held) {
    Out *out = (Out *)argument->value;
    Layout *target = layout->target;
    if (is_given(out->place) || is_given(out->type) || layout->length > 1) return NULL;
    if (target->form != RECORD) return cell_argument(caller, target, argument, held);
    if (accepted_span(layout, out->value)) return identity(*held = Py_NewRef(out->value));
    if (out->value != Py_None || !is_flat(target) || target->is_const || target->size <= 0) return NULL;
    argument->way = AS_NEW_VARIABLE;
    return (*held = allocate_value(target, target->size, 0)) ? identity(*held) : NULL;
}

static PyObject *pointer_argument(Caller *caller, Parameter *parameter, Argument *argument, PyObject **held) {
    Layout *layout = parameter->layout;
    PyObject *value = argument->value;
    if (accepted_span(layout, value)) return identity(*held = Py_NewRef(value));
    if (value == Py_None) return parameter->is_nonnull ? NULL : PyLong_FromLong(0);
    if (is_out(value)) return out_argument(caller, layout, argument, held);
    if (layout->target->form == OTHER && is_value(value)) return Py_XNewRef(known_address(layout, value));
    Py_ssize_t size;
    const char *text = layout->holds_bytes && layout->target->is_const ? text_of(value, &size) : NULL;
    if (text) {
        linger(*held = Py_NewRef(value), size);
        return PyLong_FromVoidPtr((void *)text);
    }
    if (Py_IS_TYPE(value, &ListType) || Py_IS_TYPE(value, &ObjectType)) argument->way = AS_COPY;
    return (*held = pointee(layout, value, caller->address)) ? identity(*held) : NULL;
}

static PyObject *record_argument(Parameter *parameter, PyObject *value, PyObject **held) {
    Layout *layout = parameter->layout;
    Span *span = accepted_span(layout, value);
    if (span) *held = Py_NewRef(value);
    if (parameter->stage == Py_None) return span ? identity(value) : NULL;
    char *place = (char *)address_from(PyTuple_GET_ITEM(parameter->stage, STAGE_ADDRESS));
    if (span) memcpy(place, (void *)span->address, layout->size);
    else if (!fill(layout, memset(place, 0, layout->size), value, NULL)) return NULL;
    return Py_NewRef(PyTuple_GET_ITEM(parameter->stage, STAGE_STRUCT));
}

static PyObject *usual_argument(Caller *caller, Parameter *parameter, Argument *argument, PyObject **held) {
    Layout *layout = parameter->layout;
    if (is_number(layout)) return store_number(layout, &argument->cell, argument->value) ? Py_NewRef(argument->value) : NULL;
    if (layout->form == POINTER) return pointer_argument(caller, parameter, argument, held);
    return layout->form == RECORD ? record_argument(parameter, argument->value, held) : NULL;
}

/* The plan runs Python code, during which another thread may use the stages. So it converts their structs too. */
static bool convert_the_rest(Passage *passage) {
    Caller *caller = passage->caller;
    PyObject *indexes = PyList_New(0), *values = indexes ? PyList_New(caller->count) : NULL, *answer = NULL, *rows;
    for (Py_ssize_t i = 0; values && i < caller->count; i++) {
        Argument *argument = passage->arguments + i;
        PyList_SET_ITEM(values, i, Py_NewRef(argument->value));
        if (argument->raw && caller->parameters[i].stage == Py_None) continue;
        argument->way = BY_PLAN;
        PyObject *index = PyLong_FromSsize_t(i);
        if (!index || PyList_Append(indexes, index) < 0) Py_CLEAR(values);
        Py_XDECREF(index);
    }
    if (values) answer = PyObject_CallMethodObjArgs(caller->plan, ffi_names.convert, values, indexes, NULL);
    bool fits = answer && PyArg_ParseTuple(answer, "O!O!O", &PyList_Type, &rows, &PyList_Type, &passage->all_held, &passage->finish);
    passage->conversion = answer;
    for (Py_ssize_t i = 0, row = 0; fits && i < caller->count; i++) {
        if (passage->arguments[i].way == BY_PLAN) {
            Py_XSETREF(passage->arguments[i].raw, Py_NewRef(PyTuple_GET_ITEM(PyList_GET_ITEM(rows, row), 0)));
            Py_XSETREF(passage->held[i], Py_NewRef(PyTuple_GET_ITEM(PyList_GET_ITEM(rows, row++), 1)));
        } else if (passage->held[i]) {
            fits = PyList_Append(passage->all_held, passage->held[i]) == 0;
        }
    }
    if (fits) passage->candidates = PySequence_Fast_ITEMS(passage->all_held);
    if (fits) passage->candidate_count = PyList_GET_SIZE(passage->all_held);
    Py_XDECREF(values);
    Py_XDECREF(indexes);
    return fits;
}

/* A register holds an integer or an address as a `long` with the same bits, and a float as the low half of a double. */
static PyObject *as_register(const Layout *layout, PyObject *raw) {
    if (layout->form == FLOAT && layout->size == sizeof(float)) {
        double both = 0;
        return store_number(layout, &both, raw) ? PyFloat_FromDouble(both) : NULL;
    }
    bool may_be_too_large = layout->form != FLOAT && layout->form != SIGNED && layout->size >= (Py_ssize_t)sizeof(long);
    long bits = may_be_too_large ? (long)PyLong_AsUnsignedLongMask(raw) : 0;
    return bits < 0 ? PyLong_FromLong(bits) : Py_NewRef(raw);
}

/* `template` has cffi's arguments that are the same for each call, and None for the others. */
static PyObject *cffi_arguments(Passage *passage, PyObject *result_memory) {
    Caller *caller = passage->caller;
    PyObject *all = PyTuple_New(PyTuple_GET_SIZE(caller->template));
    for (Py_ssize_t i = 0; all && i < caller->count; i++) {
        Parameter *parameter = caller->parameters + i;
        PyObject *raw = passage->arguments[i].raw, *item = caller->uses_registers ? as_register(parameter->layout, raw) : Py_NewRef(raw);
        PyTuple_SET_ITEM(all, parameter->position, item);
        if (!item) Py_CLEAR(all);
    }
    for (Py_ssize_t i = 0; all && i < PyTuple_GET_SIZE(all); i++) {
        PyObject *fixed = PyTuple_GET_ITEM(caller->template, i);
        if (!PyTuple_GET_ITEM(all, i)) PyTuple_SET_ITEM(all, i, fixed == Py_None ? identity(result_memory) : Py_NewRef(fixed));
    }
    return all;
}

/* A pointer into the temporary of an `&x` would not outlive the call, so it leads into a copy. */
static PyObject *pointer_into_copy(Layout *layout, const OutCell *cell, size_t offset) {
    PyObject *copy = allocate_value(layout, sizeof *cell, -1);
    if (copy) Py_SETREF(copy, view_of(layout, (uintptr_t)memcpy(span_of(copy)->block, cell, sizeof *cell) + offset, copy));
    return copy;
}

static PyObject *pointer_result(Passage *passage, uintptr_t address) {
    Caller *caller = passage->caller;
    if (address && caller->gives_text) return PyUnicode_DecodeUTF8((char *)address, strlen((char *)address), "surrogateescape");
    if (address && caller->contract.allocates) return allocated_block(passage, address);
    size_t index = (address - (uintptr_t)passage->arguments) / sizeof(Argument);
    if (index < (size_t)caller->count) {
        OutCell *cell = &passage->arguments[index].cell;
        return pointer_into_copy(caller->result, cell, address - (uintptr_t)cell);
    }
    return pointer_among(caller->result, address, passage->candidates, passage->candidate_count);
}

static PyObject *record_result(Passage *passage, PyObject *raw) {
    PyObject *stage = passage->caller->result_stage, *first = PyLong_FromLong(0);
    int outcome = PyObject_SetItem(PyTuple_GET_ITEM(stage, STAGE_POINTER), first, raw);
    Py_DECREF(first);
    void *bytes = (void *)address_from(PyTuple_GET_ITEM(stage, STAGE_ADDRESS));
    return outcome < 0 ? NULL : record_from(passage->caller->result, bytes, passage->candidates, passage->candidate_count);
}

static PyObject *result_from(Passage *passage, PyObject *raw, PyObject *memory) {
    Layout *layout = passage->caller->result;
    if (memory && layout->form != RECORD) return PyObject_CallMethod((PyObject *)layout, "taken_from", "O", memory);
    if (memory) return adopt(layout, 1, memory, passage->candidates, passage->candidate_count) ? Py_NewRef(memory) : NULL;
    if (layout->form == POINTER) return pointer_result(passage, address_from(raw));
    if (layout->form == RECORD) return record_result(passage, raw);
    if (layout->form == VOID) Py_RETURN_NONE;
    if (layout->form == OTHER) return PyNumber_Float(raw); /* A long double. */
    if (!passage->caller->uses_registers || (layout->size == sizeof(long) && layout->form != UNSIGNED)) return Py_NewRef(raw);
    /* A narrow result leaves the rest of its register undefined. */
    if (layout->form == FLOAT) return load_number(layout, &((PyFloatObject *)raw)->ob_fval);
    long bits = PyLong_AsLong(raw);
    return load_number(layout, &bits);
}

static bool copy_back(Passage *passage, Layout *pointer, PyObject *container, PyObject *temporary) {
    if (span_of(temporary)->source) {
        linger((PyObject *)span_of(temporary), span_of(temporary)->count * sizeof(char *));
        return pointer->target->is_const || load_texts(pointer->target, span_of(temporary), container, passage->candidates, passage->candidate_count);
    }
    int outcome = pointer->target->is_const ? 1 : load_numbers(pointer->target, span_of(temporary), container);
    if (outcome) return outcome > 0;
    PyObject *held = PyList_New(passage->candidate_count);
    for (Py_ssize_t i = 0; held && i < passage->candidate_count; i++)
        PyList_SET_ITEM(held, i, Py_NewRef(passage->candidates[i] ? passage->candidates[i] : Py_None));
    bool is_copied = held && done(PyObject_CallMethodObjArgs((PyObject *)pointer, ffi_names.copy_back, temporary, container, held, NULL));
    Py_XDECREF(held);
    return is_copied;
}

static bool assign_from_cell(Passage *passage, Layout *target, Argument *argument) {
    static const OutCell zero;
    if (memcmp((char *)&argument->cell + target->size, &zero, sizeof zero - target->size))
        return done(PyObject_CallMethod((PyObject *)target, "refuse_overrun", NULL));
    uintptr_t address = argument->cell.words[0];
    if (target->form == POINTER && address && address == argument->start) return true;
    PyObject *value = target->form == POINTER ? pointer_among(target, address, passage->candidates, passage->candidate_count)
                                              : load_number(target, &argument->cell);
    if (value) Py_SETREF(((Out *)argument->value)->value, value);
    return value != NULL;
}

/* Give the arguments what C wrote. */
static bool bring_back(Passage *passage) {
    Caller *caller = passage->caller;
    for (Py_ssize_t i = 0; i < caller->count; i++) {
        Argument *argument = passage->arguments + i;
        Layout *layout = caller->parameters[i].layout;
        if (argument->way == AS_NEW_VARIABLE) Py_SETREF(((Out *)argument->value)->value, Py_NewRef(passage->held[i]));
        if (argument->way == AS_COPY && !copy_back(passage, layout, argument->value, passage->held[i])) return false;
        if (argument->way == IN_CELL && !assign_from_cell(passage, layout->target, argument)) return false;
    }
    return true;
}

static PyObject *result_memory(Layout *layout) {
    return layout->form == RECORD ? allocate_value(layout, layout->size, 0) : PyObject_CallMethod((PyObject *)layout, "make", NULL);
}

static PyObject *make_call(Passage *passage) {
    Caller *caller = passage->caller;
    PyObject *memory = caller->has_indirect_result ? result_memory(caller->result) : NULL, *raw = NULL;
    PyObject *arguments = memory || !caller->has_indirect_result ? cffi_arguments(passage, memory) : NULL;
    if (arguments) {
        if (caller->has_pointers) raise_fences(passage);
        raw = call_through_cffi(caller->function, arguments);
        if (caller->has_pointers && !lower_fences(passage)) Py_CLEAR(raw);
    }
    PyObject *result = raw ? result_from(passage, raw, memory) : NULL;
    Py_XDECREF(raw);
    Py_XDECREF(arguments);
    Py_XDECREF(memory);
    return result;
}

static PyObject *make_checked_call(Passage *passage) {
    Caller *caller = passage->caller;
    Watch watch = {NULL, 0, 0};
    bool may_call = meet_contract(passage) && (!caller->links || watch_pointers(&watch, passage->candidates, passage->candidate_count));
    PyObject *result = may_call ? make_call(passage) : NULL;
    bool is_finished = result && (!caller->links || relink(&watch, passage->candidates, passage->candidate_count)) &&
                       bring_back(passage) && (!passage->finish || done(PyObject_CallOneArg(passage->finish, result))) &&
                       settle_ownership(passage, result);
    if (!is_finished) Py_CLEAR(result);
    if (caller->links) end_watch(&watch);
    return result;
}

/* One object that has each argument under its name is the only lining up that is done here. */
static PyObject *call_with_names(Caller *caller, PyObject *const *given, size_t flagged_count, PyObject *keywords) {
    bool is_lone = caller->function && PyVectorcall_NARGS(flagged_count) == 1 && Py_IS_TYPE(given[0], &ObjectType);
    Shape *shape = is_lone ? ((Object *)given[0])->shape : NULL;
    PyObject *values[caller->count + 1];
    Py_ssize_t found = 0;
    while (shape && PyTuple_GET_SIZE(shape->keys) == caller->count && found < caller->count) {
        Link *slot = object_find((Object *)given[0], caller->parameters[found].name);
        if (!slot || !(values[found] = member_get(slot))) break;
        found++;
    }
    PyObject *result = found && found == caller->count ? caller->call((PyObject *)caller, values, found, NULL)
                                                       : PyObject_Vectorcall(caller->general, given, flagged_count, keywords);
    while (found) Py_DECREF(values[--found]);
    return result;
}

static PyObject *call(PyObject *self, PyObject *const *values, size_t flagged_count, PyObject *keywords) {
    Caller *caller = (Caller *)self;
    Py_ssize_t count = PyVectorcall_NARGS(flagged_count);
    if (!caller->function || count != caller->count) return call_with_names(caller, values, flagged_count, keywords);
    Argument arguments[count + 1];
    PyObject *held[count + 1];
    Passage passage = {caller, arguments, held, held, count, NULL, NULL, NULL};
    bool are_usual = true;
    for (Py_ssize_t i = 0; i < count; i++) {
        arguments[i].value = values[i];
        arguments[i].way = AS_ITSELF;
        arguments[i].start = 0;
        held[i] = NULL;
        arguments[i].raw = are_usual || !PyErr_Occurred() ? usual_argument(caller, caller->parameters + i, arguments + i, held + i) : NULL;
        are_usual &= arguments[i].raw != NULL;
    }
    PyObject *result;
    if (!are_usual && PyErr_Occurred()) result = NULL;
    /* A lone argument may be a list or an object of arguments, which `general` lines up. */
    else if (!are_usual && count == 1 && caller->general != Py_None) result = PyObject_Vectorcall(caller->general, values, 1, NULL);
    else if (!are_usual && !convert_the_rest(&passage)) result = NULL;
    else result = caller->has_pointers || !are_usual ? make_checked_call(&passage) : make_call(&passage);
    for (Py_ssize_t i = 0; i < count; i++) {
        Py_XDECREF(arguments[i].raw);
        Py_XDECREF(held[i]);
    }
    Py_XDECREF(passage.conversion);
    return result;
}

uintptr_t releaser_for(PyObject *function, PyObject *value) {
    Caller *caller = Py_IS_TYPE(function, &CallerType) ? (Caller *)function : NULL;
    if (!caller || !caller->function || caller->count != 1 || !accepted_span(caller->parameters->layout, value)) return 0;
    return caller->contract.freed >= 0 && is_runes(span_of(value)) ? 0 : caller->address;
}

static bool read_parameters(Caller *caller, PyObject *rows) {
    caller->count = PyTuple_GET_SIZE(rows);
    if (!(caller->parameters = PyMem_Calloc(caller->count + 1, sizeof(Parameter)))) return PyErr_NoMemory();
    for (Py_ssize_t i = 0; i < caller->count; i++) {
        Parameter *it = caller->parameters + i;
        if (!PyArg_ParseTuple(PyTuple_GET_ITEM(rows, i), "O!nOOpp", &LayoutType, &it->layout, &it->position, &it->stage,
                              &it->name, &it->is_nonnull, &it->is_written))
            return false;
        caller->has_pointers |= !is_number(it->layout);
    }
    return true;
}

/* The caller borrows its parts from the tuple of them, which it keeps. */
static PyObject *arm(PyObject *self, PyObject *parts) {
    Caller *caller = (Caller *)self;
    PyObject *function, *parameters, *contract;
    if (caller->function) Py_RETURN_NONE;
    if (!PyArg_ParseTuple(parts, "OOkO!pO!O!OpppO!", &caller->plan, &function, &caller->address, &PyTuple_Type,
                          &caller->template, &caller->uses_registers, &PyTuple_Type, &parameters, &LayoutType, &caller->result,
                          &caller->result_stage, &caller->has_indirect_result, &caller->gives_text, &caller->links,
                          &PyTuple_Type, &contract) ||
        !read_parameters(caller, parameters) || !read_contract(&caller->contract, contract))
        return NULL;
    caller->parts = Py_NewRef(parts);
    caller->function = function;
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
    Py_VISIT(((Caller *)self)->parts);
    return 0;
}

static void caller_dealloc(PyObject *self) {
    Caller *caller = (Caller *)self;
    PyObject_GC_UnTrack(self);
    Py_DECREF(caller->general);
    Py_XDECREF(caller->parts);
    PyMem_Free(caller->parameters);
    PyMem_Free(caller->contract.lengths);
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
