/* Threads. One runs a stack of Python generators, each of which has called the next. A `yield` that is in none of
 * those is a stray: it needs a C stack to suspend, so a thread that could meet one runs them on a greenlet. */
#include "calls.h"

/* The links of a thread's box. */
enum { FUNCTION_SLOT, RESULT_SLOT };

struct Coroutine {
    PyObject_HEAD
    const void *stack_end; /* Where its greenlet began. */
    PyObject *generators; /* A list, from the first call on. */
    PyObject *mail;       /* A value on its way in or out, so that no suspended frame holds it. */
    PyObject *failure;    /* The same for an exception. */
    PyObject *greenlet, *switch_in, *resumer, *switch_out;
    PyObject *parameters; /* A tuple of the cells of its function's parameters, once those have been found. */
    PyObject *walker;     /* The coroutine whose loop last went through this one. */
    Coroutine **home;     /* The `running` of the operating-system thread that first called it. */
    Py_ssize_t constructions; /* How many constructors are running in it. */
    char has_ended, is_running, is_unwinding;
    enum { NO_STRAYS, STRAYS_OF_SCRIPTS, ANY_STRAYS } may_meet;
};

static Coroutine no_thread = {.ob_base = PyObject_HEAD_INIT(&CoroutineType).has_ended = true};
static Coroutine no_yields = {.ob_base = PyObject_HEAD_INIT(&CoroutineType).has_ended = true};
static _Thread_local Coroutine *running = &no_thread;
static PyObject *resume_function, *drive_function, *current_greenlet, *new_greenlet;

Coroutine *start_ignoring_yields(void) {
    running->constructions++;
    return (Coroutine *)Py_NewRef(running);
}

void stop_ignoring_yields(Coroutine *deafened) {
    deafened->constructions--;
    Py_DECREF(deafened);
}

Coroutine *forbid_yields(void) {
    Coroutine *outer = running;
    running = &no_yields;
    return outer;
}

void allow_yields(Coroutine *outer) { running = outer; }

static Coroutine *coroutine_of(PyObject *thread) { return (Coroutine *)((Box *)thread)->data; }

static PyObject *take(PyObject **place) {
    PyObject *value = *place;
    *place = NULL;
    return value ? value : Py_NewRef(Py_None);
}

static PyObject *refuse(const char *message) { return PyErr_Format(hooks.RuneError, "%s", message); }

/* Generators */

static PyObject *take_error(void) {
    PyObject *type, *error, *traceback;
    PyErr_Fetch(&type, &error, &traceback);
    PyErr_NormalizeException(&type, &error, &traceback);
    if (traceback) PyException_SetTraceback(error, traceback);
    Py_DECREF(type);
    Py_XDECREF(traceback);
    return error;
}

/* What a generator or a greenlet gave, or its error, waits in the coroutine for the one that goes on next. */
static void leave_outcome(Coroutine *it, PySendResult status, PyObject *result) {
    if (status == PYGEN_ERROR) Py_XSETREF(it->failure, take_error());
    else Py_XSETREF(it->mail, result);
}

static PyObject *take_outcome(Coroutine *it) {
    if (!it->failure) return take(&it->mail);
    PyObject *error = take(&it->failure);
    PyErr_Restore(Py_NewRef(Py_TYPE(error)), error, PyException_GetTraceback(error));
    return NULL;
}

static PySendResult unwind_generator(PyObject *generator, PyObject **result) {
    if ((*result = PyObject_CallMethod(generator, "throw", "O", hooks.Unwind))) return PYGEN_NEXT;
    if (!PyErr_ExceptionMatches(PyExc_StopIteration)) return PYGEN_ERROR;
    PyObject *stop = take_error();
    *result = Py_NewRef(((PyStopIterationObject *)stop)->value);
    Py_DECREF(stop);
    return PYGEN_RETURN;
}

/* Up to the next `yield`, or the end. A generator that yields a generator calls it, and is then sent the coroutine. */
static inline PySendResult run(Coroutine *it, PyObject *sent, PyObject **result) {
    PyObject *stack = it->generators;
    for (;;) {
        Py_ssize_t depth = PyList_GET_SIZE(stack);
        PyObject *top = PyList_GET_ITEM(stack, depth - 1);
        PySendResult status = sent ? PyGen_Type.tp_as_async->am_send(top, sent, result) : unwind_generator(top, result);
        if (status == PYGEN_NEXT && !PyGen_CheckExact(*result)) {
            if (!it->is_unwinding) return status;
            sent = NULL;
            Py_DECREF(*result);
        } else if (status == PYGEN_NEXT) {
            if (depth >= Py_GetRecursionLimit()) PyErr_SetNone(PyExc_RecursionError);
            else PyList_Append(stack, *result);
            if (PyList_GET_SIZE(stack) == depth) it->failure = take_error();
            sent = it->failure ? (PyObject *)it : Py_None;
            Py_DECREF(*result);
        } else if (depth > 1) {
            leave_outcome(it, status, *result);
            sent = (PyObject *)it;
            Py_SET_SIZE(stack, depth - 1);
            Py_DECREF(top);
        } else {
            return status;
        }
    }
}

ONE_ARGUMENT(outcome, coroutine) { return expect_type(coroutine, &CoroutineType) ? take_outcome((Coroutine *)coroutine) : NULL; }

/* Greenlets */

/* A greenlet shares the stack from where it began, and whoever is not running has that part moved away. */
static PyObject *switch_stacks(Coroutine *it, PyObject *switching) {
    if (!it->stack_end) it->stack_end = __builtin_frame_address(0);
    void *hidden = hide_stack(it->stack_end);
    PyObject *answer = PyObject_CallNoArgs(switching);
    show_stack(hidden);
    return answer;
}

static bool switch_out(Coroutine *it) {
    PyObject *nothing = switch_stacks(it, it->switch_out);
    Py_XDECREF(nothing);
    return nothing;
}

/* All that a greenlet runs. It gives true when the thread has ended. */
ONE_ARGUMENT(drive, coroutine) {
    Coroutine *it = (Coroutine *)coroutine;
    for (;;) {
        /* The resumer holds its argument. */
        PyObject *sent = take(&it->mail), *result;
        Py_DECREF(sent);
        PySendResult status = run(it, it->is_unwinding ? NULL : sent, &result);
        leave_outcome(it, status, result);
        if (status != PYGEN_NEXT) Py_RETURN_TRUE;
        if (!switch_out(it)) return NULL;
    }
}

static bool load_greenlets(void) {
    PyObject *module = PyImport_ImportModule("greenlet");
    if (module && (new_greenlet = PyObject_GetAttrString(module, "greenlet")))
        current_greenlet = PyObject_GetAttrString(module, "getcurrent");
    Py_XDECREF(module);
    return current_greenlet;
}

static bool prepare_greenlet(Coroutine *it) {
    if (!is_on_own_stack()) return refuse("cannot call this thread on a stack that C has made, such as a coroutine's");
    if (!current_greenlet && !load_greenlets()) return false;
    if (!it->greenlet) {
        PyObject *body = PyMethod_New(drive_function, (PyObject *)it);
        it->greenlet = body ? PyObject_CallOneArg(new_greenlet, body) : NULL;
        Py_XDECREF(body);
    }
    if (!it->greenlet || (!it->switch_in && !(it->switch_in = PyObject_GetAttrString(it->greenlet, "switch")))) return false;
    PyObject *resumer = PyObject_CallNoArgs(current_greenlet);
    if (resumer && resumer != it->resumer && PyObject_SetAttrString(it->greenlet, "parent", resumer) == 0) {
        Py_XSETREF(it->switch_out, PyObject_GetAttrString(resumer, "switch"));
        Py_XSETREF(it->resumer, it->switch_out ? Py_NewRef(resumer) : NULL);
    }
    Py_XDECREF(resumer);
    return !PyErr_Occurred();
}

static PySendResult run_on_greenlet(Coroutine *it, PyObject *sent, PyObject **result) {
    Py_XSETREF(it->mail, Py_XNewRef(sent));
    PyObject *ending = switch_stacks(it, it->switch_in);
    if (!ending) return PYGEN_ERROR;
    Py_DECREF(ending);
    *result = take_outcome(it);
    return !*result ? PYGEN_ERROR : ending == Py_True ? PYGEN_RETURN : PYGEN_NEXT;
}

/* A stray `yield v` is `suspend(offer(v))`, so that the suspended frame does not hold `v`. */
ONE_ARGUMENT(offer, value) {
    Coroutine *it = running;
    if (it->greenlet && !it->constructions && !it->is_unwinding) Py_XSETREF(it->mail, Py_NewRef(value));
    Py_RETURN_NONE;
}

ONE_ARGUMENT(suspend, Py_UNUSED(nothing)) {
    Coroutine *it = running;
    if (it->constructions) Py_RETURN_NONE;
    if (it->has_ended) return refuse("'yield' outside any thread");
    if (!it->is_unwinding) {
        if (!it->greenlet) return refuse("this 'yield' cannot suspend a thread that was resumed before its code was within reach");
        if (!is_on_own_stack()) return refuse("cannot yield on a stack that C has made, such as a coroutine's");
        if (!switch_out(it)) return NULL;
    }
    if (!it->is_unwinding) return take(&it->mail);
    PyErr_SetNone(hooks.Unwind);
    return NULL;
}

/* Resuming */

static PyObject *function_of(PyObject *thread) { return slot_peek(node_of(thread)->links + FUNCTION_SLOT); }

static Routine *routine_in(PyObject *thread) {
    PyObject *function = function_of(thread);
    return Py_IS_TYPE(function, &FunctionType) ? ((Function *)function)->routine : NULL;
}

static PyObject *call_with_first(PyObject *callee, PyObject *first, PyObject *const *arguments, Py_ssize_t count) {
    PyObject *method = PyMethod_New(callee, first);
    PyObject *result = method ? PyObject_Vectorcall(method, arguments, count, NULL) : NULL;
    Py_XDECREF(method);
    return result;
}

/* The thread links to its function and only lends it to the frame, so a cycle through what that captures can be collected. */
static PyObject *first_generator(PyObject *thread, PyObject *const *arguments, Py_ssize_t count) {
    Routine *routine = routine_in(thread);
    Node *function = node_of(function_of(thread));
    PyObject *loan = routine && routine->takes_loan ? (PyObject *)new_loan(function, routine->captured, LENT_BY_THREAD, false)
                                                    : Py_NewRef(Py_None);
    if (!loan) return NULL;
    PyObject *generator;
    if (routine && manner_served(routine, count, GENERATING) == GENERATING) {
        if (!PyTuple_GET_SIZE(routine->parameters)) count = 0;
        generator = loan == Py_None ? PyObject_Vectorcall(routine->bodies[GENERATING], arguments, count, NULL)
                                    : call_with_first(routine->bodies[GENERATING], loan, arguments, count);
    } else {
        PyObject *pair = Py_BuildValue("NO", pin(function), loan);
        generator = pair ? call_with_first(hooks.start_thread, pair, arguments, count) : NULL;
        Py_XDECREF(pair);
    }
    Py_DECREF(loan);
    return generator;
}

static bool set_unwinder(PyObject *thread, PyObject *unwinder) {
    PyObject *previous = replace_release(thread, unwinder);
    Py_XDECREF(previous);
    return previous;
}

static bool start(PyObject *thread, PyObject *const *arguments, Py_ssize_t count) {
    Coroutine *it = coroutine_of(thread);
    PyObject *generator = first_generator(thread, arguments, count);
    it->generators = generator ? Py_BuildValue("[N]", generator) : NULL;
    return it->generators && set_unwinder(thread, hooks.unwind);
}

static bool renew_parameters(PyObject *thread, PyObject *const *arguments, Py_ssize_t count) {
    Routine *routine = routine_in(thread);
    if (!routine || !routine->is_compiled || !PyTuple_GET_SIZE(routine->parameters)) return true;
    PyObject *cells = coroutine_of(thread)->parameters;
    if (cells && count == PyTuple_GET_SIZE(cells)) {
        for (Py_ssize_t i = 0; i < count; i++) {
            Node *cell = node_of(PyTuple_GET_ITEM(cells, i));
            slot_set(cell, cell->links, arguments[i]);
        }
        return true;
    }
    PyObject *done = call_with_first(hooks.renew_parameters, thread, arguments, count);
    Py_XDECREF(done);
    return done;
}

static void clear(Coroutine *it) {
    PyObject **held[] = {&it->generators, &it->mail, &it->failure, &it->switch_in, &it->switch_out,
                         &it->greenlet, &it->resumer, &it->parameters, &it->walker};
    for (size_t i = 0; i < Py_ARRAY_LENGTH(held); i++) Py_CLEAR(*held[i]);
}

static void end(PyObject *thread) {
    coroutine_of(thread)->has_ended = true;
    clear(coroutine_of(thread));
    if (node_of(thread)->annex) set_unwinder(thread, Py_None);
    slot_set(node_of(thread), node_of(thread)->links + FUNCTION_SLOT, Py_None);
}

/* Whether the thread can run here and now. If it cannot, it stays as it is. */
static inline bool prepare(Coroutine *it) {
    Coroutine **current = &running;
    if (it->has_ended || it->is_running)
        return refuse(it->has_ended ? "cannot call a thread that has ended" : "cannot call a thread that is already running");
    if (!it->home) it->home = current;
    if (it->home != current) return refuse("cannot call a thread from another operating-system thread than started it");
    bool may_meet_stray = it->may_meet == ANY_STRAYS || (it->may_meet == STRAYS_OF_SCRIPTS && PySet_GET_SIZE(hooks.strays));
    return has_stack_room() && ((!it->greenlet && !may_meet_stray) || prepare_greenlet(it));
}

/* `sent` is NULL to unwind it. */
static inline PyObject *proceed(PyObject *thread, PyObject *sent) {
    Coroutine *it = coroutine_of(thread), **current = it->is_unwinding ? &running : it->home, *outer = *current;
    PyObject *result = NULL;
    *current = it;
    it->is_running = true;
    PySendResult status = it->greenlet ? run_on_greenlet(it, sent, &result) : run(it, sent, &result);
    it->is_running = false;
    *current = outer;
    if (status != PYGEN_NEXT) end(thread);
    if (result) slot_set(node_of(thread), node_of(thread)->links + RESULT_SLOT, result);
    return result;
}

static PyObject *resume_with(PyObject *thread, PyObject *const *arguments, Py_ssize_t count) {
    Coroutine *it = coroutine_of(thread);
    if (!prepare(it)) return NULL;
    bool is_first = !it->generators;
    if (!is_first && (!count || (count == 1 && arguments[0] == Py_None))) return proceed(thread, Py_None);
    it->is_running = true;
    bool is_ready = is_first ? start(thread, arguments, count) : renew_parameters(thread, arguments, count);
    it->is_running = false;
    if (!is_ready && is_first) end(thread);
    if (!is_ready) return NULL;
    PyObject *sent = is_first ? Py_NewRef(Py_None) : count == 1 ? Py_NewRef(arguments[0]) : (PyObject *)new_list(arguments, count, 0);
    PyObject *result = sent ? proceed(thread, sent) : NULL;
    Py_XDECREF(sent);
    return result;
}

FASTCALL(resume) { return resume_with(arguments[0], arguments + 1, count - 1); }

PyObject *thread_entry(PyObject *thread) { return bound(resume_function, thread); }

ONE_ARGUMENT(unwind_thread, thread) {
    Coroutine *it = coroutine_of(thread);
    if (it->is_running || it->has_ended) Py_RETURN_NONE; /* The end of the script can come from inside it. */
    if (it->greenlet && !prepare(it)) return NULL;
    it->is_unwinding = true;
    return proceed(thread, NULL);
}

PyObject *thread_member(PyObject *thread, PyObject *key) {
    if (!PyUnicode_Check(key)) return NULL;
    if (!PyUnicode_Compare(key, names.live)) return PyLong_FromLong(!coroutine_of(thread)->has_ended);
    return PyUnicode_Compare(key, names.result) ? NULL : slot_get(node_of(thread)->links + RESULT_SLOT);
}

FASTCALL(new_thread) {
    if (!expect_count("new_thread", count, 2, 2) || !expect_value(arguments[1])) return NULL;
    Coroutine *it = (Coroutine *)PyType_GenericAlloc(&CoroutineType, 0);
    PyObject *thread = it ? new_box(arguments[0], (PyObject *)it, NULL) : NULL;
    Py_XDECREF(it);
    if (thread && (object_set((Object *)thread, names.function, arguments[1]) < 0 ||
                   object_set((Object *)thread, names.result, Py_None) < 0))
        Py_CLEAR(thread);
    Routine *routine = thread ? routine_in(thread) : NULL;
    if (thread) it->may_meet = !routine || !routine->is_compiled ? ANY_STRAYS : routine->meets_no_strays ? NO_STRAYS : STRAYS_OF_SCRIPTS;
    return thread;
}

static void coroutine_dealloc(PyObject *self) {
    clear((Coroutine *)self);
    Py_TYPE(self)->tp_free(self);
}

static PyMemberDef coroutine_fields[] = {
    MEMBER(Coroutine, generators, T_OBJECT, READONLY),
    MEMBER(Coroutine, greenlet, T_OBJECT, READONLY),
    MEMBER(Coroutine, walker, T_OBJECT, READONLY),
    MEMBER(Coroutine, parameters, T_OBJECT, 0),
    MEMBERS_END,
};

PyTypeObject CoroutineType = {
    NAMED_TYPE("Coroutine", Coroutine),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_dealloc = coroutine_dealloc,
    .tp_members = coroutine_fields,
};

typedef struct {
    PyObject_HEAD
    PyObject *thread;
} ThreadWalk;

PyObject *walk_thread(PyObject *thread) {
    ThreadWalk *walk = PyObject_New(ThreadWalk, &ThreadWalkType);
    if (!walk) return NULL;
    walk->thread = Py_NewRef(thread);
    Coroutine *it = coroutine_of(thread);
    if (!it->has_ended) Py_XSETREF(it->walker, Py_NewRef(running));
    return (PyObject *)walk;
}

static PyObject *next_yielded(PyObject *self) {
    PyObject *thread = ((ThreadWalk *)self)->thread;
    Coroutine *it = coroutine_of(thread);
    if (it->has_ended) return NULL;
    PyObject *item = !it->generators ? resume_with(thread, NULL, 0) : prepare(it) ? proceed(thread, Py_None) : NULL;
    if (it->has_ended) Py_CLEAR(item);
    return item;
}

static void end_thread_walk(PyObject *self) {
    PyObject *thread = ((ThreadWalk *)self)->thread;
    PyObject_Free(self);
    Py_DECREF(thread);
}

PyTypeObject ThreadWalkType = {WALK_TYPE("ThreadWalk", ThreadWalk, next_yielded, end_thread_walk)};

bool start_threads(void) {
    static PyMethodDef resuming = EXPORT("resume", resume, METH_FASTCALL), driving = EXPORT("drive", drive, METH_O);
    /* Making the shape of a thread's box now keeps its links in their slots, however many shapes there come to be. */
    Shape *first = successor(empty_shape, names.function);
    return first && successor(first, names.result) && (resume_function = PyCFunction_New(&resuming, NULL)) &&
           (drive_function = PyCFunction_New(&driving, NULL));
}

PyMethodDef thread_functions[] = {
    EXPORT("new_thread", new_thread, METH_FASTCALL),
    EXPORT("unwind_thread", unwind_thread, METH_O),
    EXPORT("outcome", outcome, METH_O),
    EXPORT("offer", offer, METH_O),
    EXPORT("suspend", suspend, METH_O),
    EXPORTS_END,
};
