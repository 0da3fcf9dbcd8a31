/* Every call into C: its arguments are converted and checked here, and cffi makes the call.
 * An argument that is unusual is converted by the plan, which also has the words for every refusal. */
#include "caller.h"

/* A stage is a tuple that describes one struct of cffi's. cffi copies it before it lets another thread run. */
enum { STAGE_STRUCT, STAGE_POINTER, STAGE_ADDRESS };

static bool is_out(PyObject *value) { return Py_IS_TYPE(value, &OutType); }

static bool pass_address(Argument *argument, const void *address) { return argument->word = (uintptr_t)address, true; }
static bool pass_held(Argument *argument, PyObject *held) { return held && pass_address(argument, (void *)span_of(held)->address); }

/* Each of these gives false to leave the argument to the plan. `held` gets what the result may lead into. */
static bool pass_cell(Caller *caller, Layout *target, Argument *argument, PyObject **held) {
    PyObject *start = ((Out *)argument->value)->value;
    argument->cell = (OutCell){{0}};
    argument->start = 0;
    /* `&x` for a `char *` is often meant as a buffer, which the plan looks out for. */
    if (target->size == 1 && target->form != BOOLEAN) return false;
    if (target->form == POINTER && start != Py_None) {
        if (!span_of(start) || caller->contract.resized >= 0) return false;
        if (!is_released(span_of(start))) {
            if (owned_behind(start) || !(*held = pointee(target, start, caller->address))) return false;
            argument->start = argument->cell.words[0] = span_of(*held)->address;
        }
    } else if (start != Py_None) {
        /* The plan also keeps the type that C.cast gave a number. */
        bool is_plain = PyLong_CheckExact(start) || PyFloat_CheckExact(start) || PyBool_Check(start);
        if (!is_plain || !store_number(target, &argument->cell, start)) return false;
    } else if (!is_number(target) && target->form != POINTER) {
        return false;
    }
    argument->way = IN_CELL;
    return pass_address(argument, &argument->cell);
}

static bool pass_out(Caller *caller, Layout *layout, Argument *argument, PyObject **held) {
    Out *out = (Out *)argument->value;
    Layout *target = layout->target;
    if (is_given(out->type) || layout->length > 1) return false;
    if (target->form != RECORD) return !is_given(out->place) && pass_cell(caller, target, argument, held);
    if (is_given(out->place)) return accepted_span(layout, out->place) && pass_held(argument, *held = Py_NewRef(out->place));
    if (accepted_span(layout, out->value)) return pass_held(argument, *held = Py_NewRef(out->value));
    if (out->value != Py_None || !is_flat(target) || target->is_const || target->size <= 0) return false;
    argument->way = AS_NEW_VARIABLE;
    return pass_held(argument, *held = allocate_value(target, target->size, 0));
}

static bool pass_pointer(Caller *caller, Parameter *parameter, Argument *argument, PyObject **held) {
    Layout *layout = parameter->layout;
    PyObject *value = argument->value;
    if (accepted_span(layout, value)) return pass_held(argument, *held = Py_NewRef(value));
    if (value == Py_None) return !parameter->is_nonnull && pass_address(argument, NULL);
    if (is_out(value)) return pass_out(caller, layout, argument, held);
    if (layout->target->form == OTHER && is_value(value)) {
        PyObject *address = known_address(layout, value);
        return address && pass_address(argument, PyLong_AsVoidPtr(address));
    }
    Py_ssize_t size;
    const char *text = layout->holds_bytes && layout->target->is_const ? text_of(value, &size) : NULL;
    if (text) linger(*held = Py_NewRef(value), size);
    if (text) return pass_address(argument, text);
    if (Py_IS_TYPE(value, &ListType) || Py_IS_TYPE(value, &ObjectType)) argument->way = AS_COPY;
    return pass_held(argument, *held = pointee(layout, value, caller->address));
}

static bool pass_record(Parameter *parameter, Argument *argument, PyObject **held) {
    Layout *layout = parameter->layout;
    if (accepted_span(layout, argument->value)) return pass_held(argument, *held = Py_NewRef(argument->value));
    if (parameter->is_indirect) return false;
    if (layout->size > (Py_ssize_t)sizeof(OutCell) && !pass_held(argument, *held = allocate_value(layout, layout->size, 0))) return false;
    if (!*held) pass_address(argument, memset(&argument->cell, 0, sizeof(OutCell)));
    return fill(layout, (char *)argument->word, argument->value, NULL);
}

static bool pass_number(const Layout *layout, Argument *argument, PyObject *number) {
    argument->word = 0;
    if (!store_number(layout, &argument->word, number)) return false;
    widen(layout, &argument->word);
    return true;
}

static bool pass_usual(Caller *caller, Parameter *parameter, Argument *argument, PyObject **held) {
    Layout *layout = parameter->layout;
    argument->way = AS_ITSELF;
    if (is_number(layout)) return pass_number(layout, argument, argument->value);
    if (layout->form == POINTER) return pass_pointer(caller, parameter, argument, held);
    return layout->form == RECORD && pass_record(parameter, argument, held);
}

static bool take_converted(Passage *passage, Py_ssize_t index, PyObject *row) {
    Parameter *parameter = passage->caller->parameters + index;
    Argument *argument = passage->arguments + index;
    PyObject *raw = PyTuple_GET_ITEM(row, 0);
    argument->way = BY_PLAN;
    Py_XSETREF(passage->held[index], Py_NewRef(PyTuple_GET_ITEM(row, 1)));
    if (is_number(parameter->layout)) return pass_number(parameter->layout, argument, raw);
    if (PyLong_Check(raw)) return pass_address(argument, PyLong_AsVoidPtr(raw));
    return (argument->raw = raw); /* The conversion keeps it. */
}

static bool convert_the_rest(Passage *passage) {
    Caller *caller = passage->caller;
    PyObject *indexes = PyList_New(0), *values = indexes ? PyList_New(caller->count) : NULL, *rows;
    for (Py_ssize_t i = 0; values && i < caller->count; i++) {
        PyList_SET_ITEM(values, i, Py_NewRef(passage->arguments[i].value));
        PyObject *index = passage->arguments[i].way == UNUSUAL ? PyLong_FromSsize_t(i) : NULL;
        if (index && PyList_Append(indexes, index) < 0) Py_CLEAR(values);
        Py_XDECREF(index);
    }
    if (values) passage->conversion = PyObject_CallMethodObjArgs(caller->plan, ffi_names.convert, values, indexes, NULL);
    bool fits = passage->conversion &&
                PyArg_ParseTuple(passage->conversion, "O!O!O", &PyList_Type, &rows, &PyList_Type, &passage->all_held, &passage->finish);
    for (Py_ssize_t i = 0, row = 0; fits && i < caller->count; i++) {
        if (passage->arguments[i].way == UNUSUAL) fits = take_converted(passage, i, PyList_GET_ITEM(rows, row++));
        else if (passage->held[i]) fits = PyList_Append(passage->all_held, passage->held[i]) == 0;
    }
    if (fits) passage->candidates = PySequence_Fast_ITEMS(passage->all_held);
    if (fits) passage->candidate_count = PyList_GET_SIZE(passage->all_held);
    Py_XDECREF(values);
    Py_XDECREF(indexes);
    return fits;
}

static bool is_by_value(const Parameter *parameter) { return parameter->layout->form == RECORD && !parameter->is_indirect; }

/* `result_address` is 0, unless a shim is to put its result there. */
static bool call_with_registers(Passage *passage, Word result[2], uintptr_t result_address) {
    Caller *caller = passage->caller;
    Registers registers;
    registers.code = caller->code;
    registers.arguments[0].bits = caller->callee;
    registers.result_class = caller->result_class;
    registers.keeps_lock = caller->keeps_lock;
    if (result_address) registers.arguments[caller->result_register].bits = result_address;
    for (Py_ssize_t i = 0; i < caller->count; i++) {
        const Parameter *parameter = caller->parameters + i;
        uint64_t words[2] = {passage->arguments[i].word, 0};
        if (is_by_value(parameter)) memcpy(words, (void *)passage->arguments[i].word, parameter->layout->size);
        registers.arguments[parameter->registers[0]].bits = words[0];
        if (parameter->registers[1] >= 0) registers.arguments[parameter->registers[1]].bits = words[1];
    }
    if (!call_in_registers(&registers)) return false;
    result[0] = registers.result[caller->is_result_swapped];
    result[1] = registers.result[!caller->is_result_swapped];
    return true;
}

static PyObject *libffi_argument(const Parameter *parameter, const Argument *argument) {
    if (argument->raw) return Py_NewRef(argument->raw);
    if (is_number(parameter->layout)) return load_number(parameter->layout, &argument->word);
    if (!is_by_value(parameter)) return PyLong_FromUnsignedLong(argument->word);
    memcpy((void *)address_from(PyTuple_GET_ITEM(parameter->stage, STAGE_ADDRESS)), (void *)argument->word, parameter->layout->size);
    return Py_NewRef(PyTuple_GET_ITEM(parameter->stage, STAGE_STRUCT));
}

/* Gives what cffi did. */
static PyObject *call_with_libffi(Passage *passage, uintptr_t result_address) {
    Caller *caller = passage->caller;
    Py_ssize_t first = caller->callee != 0, count = first + caller->count + (result_address != 0);
    PyObject *all = PyTuple_New(count);
    for (Py_ssize_t i = 0; all && i < count; i++) {
        bool is_parameter = first <= i && i < first + caller->count;
        PyObject *item = is_parameter ? libffi_argument(caller->parameters + i - first, passage->arguments + i - first)
                                      : PyLong_FromUnsignedLong(i < first ? caller->callee : result_address);
        PyTuple_SET_ITEM(all, i, item);
        if (!item) Py_CLEAR(all);
    }
    PyObject *raw = all ? call_through_cffi(caller->function, all) : NULL;
    Py_XDECREF(all);
    return raw;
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

static PyObject *result_in_memory(Passage *passage, PyObject *memory) {
    Layout *layout = passage->caller->result;
    if (layout->form != RECORD) return PyObject_CallMethod((PyObject *)layout, "taken_from", "O", memory);
    return adopt(layout, 1, memory, passage->candidates, passage->candidate_count) ? Py_NewRef(memory) : NULL;
}

static PyObject *result_from_registers(Passage *passage, const Word result[2]) {
    Layout *layout = passage->caller->result;
    if (is_number(layout)) return load_number(layout, result);
    if (layout->form == POINTER) return pointer_result(passage, result->bits);
    return layout->form == RECORD ? record_from(layout, result, passage->candidates, passage->candidate_count) : Py_NewRef(Py_None);
}

static PyObject *result_from_libffi(Passage *passage, PyObject *raw) {
    Form form = passage->caller->result->form;
    if (form == POINTER) return pointer_result(passage, address_from(raw));
    if (form == RECORD) return record_result(passage, raw);
    return form == OTHER ? PyNumber_Float(raw) : Py_NewRef(raw); /* A long double is still a value of cffi's. */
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

static PyObject *make_call(Passage *passage, bool has_fences) {
    Caller *caller = passage->caller;
    PyObject *memory = NULL, *raw = NULL, *result = NULL;
    if (caller->has_indirect_result && !(memory = result_memory(caller->result))) return NULL;
    uintptr_t result_address = memory ? span_of(memory)->address : 0;
    Word words[2];
    if (has_fences) raise_fences(passage);
    bool has_returned = caller->function == Py_None ? call_with_registers(passage, words, result_address)
                                                    : (raw = call_with_libffi(passage, result_address)) != NULL;
    if ((!has_fences || lower_fences(passage)) && has_returned)
        result = memory ? result_in_memory(passage, memory) : raw ? result_from_libffi(passage, raw) : result_from_registers(passage, words);
    Py_XDECREF(raw);
    Py_XDECREF(memory);
    return result;
}

static PyObject *make_checked_call(Passage *passage) {
    Caller *caller = passage->caller;
    Watch watch = {NULL, 0, 0};
    bool may_call = meet_contract(passage) && (!caller->links || watch_pointers(&watch, passage->candidates, passage->candidate_count));
    PyObject *result = may_call ? make_call(passage, true) : NULL;
    bool is_finished = result && (!caller->links || relink(&watch, passage->candidates, passage->candidate_count)) &&
                       bring_back(passage) && (!passage->finish || done(PyObject_CallOneArg(passage->finish, result))) &&
                       settle_ownership(passage, result);
    if (!is_finished) Py_CLEAR(result);
    if (caller->links) end_watch(&watch);
    return result;
}

/* Whether an argument can be neither overrun nor released by the call. */
static bool needs_no_care(const Caller *caller, const Parameter *parameter, PyObject *value, PyObject *held) {
    Span *span = held && parameter->layout->form == POINTER ? span_of(held) : NULL;
    return !span || (!is_runes(span) && span->releaser != caller->address && !is_out(value));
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
    bool are_usual = true, are_plain = !caller->contract.has_terms && !caller->links;
    for (Py_ssize_t i = 0; i < count; i++) {
        arguments[i].value = values[i];
        arguments[i].raw = held[i] = NULL;
        if ((!are_usual && PyErr_Occurred()) || !pass_usual(caller, caller->parameters + i, arguments + i, held + i)) {
            arguments[i].way = UNUSUAL;
            are_usual = false;
        }
        are_plain &= arguments[i].way == AS_ITSELF && needs_no_care(caller, caller->parameters + i, values[i], held[i]);
    }
    PyObject *result;
    if (!are_usual && PyErr_Occurred()) result = NULL;
    /* A lone argument may be a list or an object of arguments, which `general` lines up. */
    else if (!are_usual && count == 1 && caller->general != Py_None) result = PyObject_Vectorcall(caller->general, values, 1, NULL);
    else if (!are_usual && !convert_the_rest(&passage)) result = NULL;
    else result = !are_plain || !are_usual ? make_checked_call(&passage) : make_call(&passage, false);
    for (Py_ssize_t i = 0; i < count; i++) Py_XDECREF(held[i]);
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
        if (!PyArg_ParseTuple(PyTuple_GET_ITEM(rows, i), "O!(ii)OOppp", &LayoutType, &it->layout, it->registers, it->registers + 1,
                              &it->stage, &it->name, &it->is_indirect, &it->is_nonnull, &it->is_written))
            return false;
    }
    return true;
}

/* The caller borrows its parts from the tuple of them, which it keeps. */
static PyObject *arm(PyObject *self, PyObject *parts) {
    Caller *caller = (Caller *)self;
    PyObject *function, *parameters, *contract;
    if (caller->function) Py_RETURN_NONE;
    if (!PyArg_ParseTuple(parts, "OOkkO!(O!Oppipi)ppO!", &caller->plan, &function, &caller->code, &caller->callee, &PyTuple_Type,
                          &parameters, &LayoutType, &caller->result, &caller->result_stage, &caller->has_indirect_result,
                          &caller->gives_text, &caller->result_class, &caller->is_result_swapped, &caller->result_register,
                          &caller->keeps_lock, &caller->links, &PyTuple_Type, &contract) ||
        !read_parameters(caller, parameters) || !read_contract(&caller->contract, contract))
        return NULL;
    caller->address = caller->callee ? caller->callee : caller->code;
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
