/* Threads: the boxes whose data is a coroutine. Starting, resuming, walking and unwinding them. */
#include "calls.h"

/* The links of a thread's box. */
enum { FUNCTION_SLOT, RESULT_SLOT };

static PyObject *resume_function;

static Coroutine *coroutine_of(PyObject *thread) { return (Coroutine *)((Box *)thread)->data; }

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

static bool renew_parameters(PyObject *thread, PyObject *const *arguments, Py_ssize_t count, bool has_gaps) {
    Routine *routine = routine_in(thread);
    if (!routine || !routine->is_compiled || !PyTuple_GET_SIZE(routine->parameters)) return true;
    PyObject *cells = coroutine_of(thread)->parameters;
    if (cells && !has_gaps && count == PyTuple_GET_SIZE(cells)) {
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

static void end(PyObject *thread) {
    coroutine_of(thread)->has_ended = true;
    clear_coroutine(coroutine_of(thread));
    if (node_of(thread)->annex) set_unwinder(thread, Py_None);
    slot_set(node_of(thread), node_of(thread)->links + FUNCTION_SLOT, Py_None);
}

/* `sent` is NULL to unwind it. */
static inline PyObject *proceed(PyObject *thread, PyObject *sent) {
    PyObject *result = NULL;
    if (run_coroutine(coroutine_of(thread), sent, &result) != PYGEN_NEXT) end(thread);
    if (result) slot_set(node_of(thread), node_of(thread)->links + RESULT_SLOT, result);
    return result;
}

/* `named` is NULL, or the object that the arguments were taken from, which may have left some out. */
static PyObject *resume_with(PyObject *thread, PyObject *const *arguments, Py_ssize_t count, PyObject *named) {
    Coroutine *it = coroutine_of(thread);
    if (!prepare_coroutine(it)) return NULL;
    bool is_first = !it->generators;
    if (!is_first && !named && (!count || (count == 1 && arguments[0] == Py_None))) return proceed(thread, Py_None);
    it->is_running = true;
    bool is_ready = is_first ? start(thread, arguments, count) : renew_parameters(thread, arguments, count, named);
    it->is_running = false;
    if (!is_ready && is_first) end(thread);
    if (!is_ready) return NULL;
    PyObject *whole = is_first ? Py_None : named ? named : count == 1 ? arguments[0] : NULL;
    PyObject *sent = whole ? Py_NewRef(whole) : (PyObject *)new_list(arguments, count, 0);
    PyObject *result = sent ? proceed(thread, sent) : NULL;
    Py_XDECREF(sent);
    return result;
}

FASTCALL(resume) { return resume_with(arguments[0], arguments + 1, count - 1, NULL); }

FASTCALL(resume_by_name) {
    if (!expect_count("resume_by_name", count, 3, PY_SSIZE_T_MAX)) return NULL;
    return resume_with(arguments[0], arguments + 2, count - 2, arguments[1]);
}

PyObject *thread_entry(PyObject *thread) { return bound(resume_function, thread); }

ONE_ARGUMENT(unwind_thread, thread) {
    Coroutine *it = coroutine_of(thread);
    if (it->is_running || it->has_ended) Py_RETURN_NONE; /* The end of the script can come from inside it. */
    if (it->greenlet && !prepare_coroutine(it)) return NULL;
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

typedef struct {
    PyObject_HEAD
    PyObject *thread;
} ThreadWalk;

PyObject *walk_thread(PyObject *thread) {
    ThreadWalk *walk = PyObject_New(ThreadWalk, &ThreadWalkType);
    if (!walk) return NULL;
    walk->thread = Py_NewRef(thread);
    Coroutine *it = coroutine_of(thread);
    if (!it->has_ended) Py_XSETREF(it->walker, Py_NewRef(running_coroutine()));
    return (PyObject *)walk;
}

static PyObject *next_yielded(PyObject *self) {
    PyObject *thread = ((ThreadWalk *)self)->thread;
    Coroutine *it = coroutine_of(thread);
    if (it->has_ended) return NULL;
    PyObject *item = !it->generators ? resume_with(thread, NULL, 0, NULL) : prepare_coroutine(it) ? proceed(thread, Py_None) : NULL;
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
    static PyMethodDef resuming = EXPORT("resume", resume, METH_FASTCALL);
    /* Making the shape of a thread's box now keeps its links in their slots, however many shapes there come to be. */
    Shape *first = successor(empty_shape, names.function);
    return first && successor(first, names.result) && (resume_function = PyCFunction_New(&resuming, NULL));
}

PyMethodDef thread_functions[] = {
    EXPORT("new_thread", new_thread, METH_FASTCALL),
    EXPORT("resume_by_name", resume_by_name, METH_FASTCALL),
    EXPORT("unwind_thread", unwind_thread, METH_O),
    EXPORTS_END,
};
