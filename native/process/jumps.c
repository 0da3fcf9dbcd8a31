/* C's longjmp across a Rune callback.
 *
 * glibc runs a handler from _pthread_cleanup_push before it jumps over the frame that pushed it, so each call that a
 * callback makes pushes one. That handler saves the stack, and leaves the call with an exception. Once the callback has
 * unwound, its C entry puts the stack back and lets the handler return, and glibc goes on with the jump. */
#include "process.h"

#include <alloca.h>
#include <dlfcn.h>

/* A callback's frame that seems further from its call than this is on another stack. */
#define MOST_CALLBACK_BYTES (1 << 20)

struct Jump {
    jmp_buf handler;
    char *low, *call_end, *high;
    char stack[];
};

static void (*push_handler)(struct _pthread_cleanup_buffer *, void (*)(void *), void *);
static void (*pop_handler)(struct _pthread_cleanup_buffer *, int);
static PyObject *JumpError;

/* Not memcpy, which a sanitizer would replace with one that minds the gaps between variables. */
PLAIN_FRAME static void copy_stack(volatile char *to, const volatile char *from, size_t size) {
    for (size_t at = 0; at < size; at += sizeof(long)) *(volatile long *)(to + at) = *(const volatile long *)(from + at);
}

PLAIN_FRAME static char *below_caller(void) { return __builtin_frame_address(0); }

PLAIN_FRAME static void on_jump(void *data) {
    Call *call = data;
    char *low = below_caller(), *end = (char *)(call + 1);
    /* pthread_exit runs this handler too, and then walks on through the callback's own frames. */
    char *high = (size_t)(here.callback_frame - end) < MOST_CALLBACK_BYTES ? here.callback_frame : end;
    Jump *volatile jump = call->jump = malloc(sizeof(Jump) + (high - low));
    if (!jump) abort();
    jump->low = low;
    jump->call_end = end;
    jump->high = high;
    if (_setjmp(jump->handler)) {
        free(jump);
        /* glibc finds the next handler through this one, and those around it have changed. */
        push_handler(&call->guard, on_jump, call);
        return;
    }
    copy_stack(jump->stack, jump->low, jump->high - jump->low);
    leave_call(call);
}

static void note_run(void *has_run) { *(volatile bool *)has_run = true; }

PLAIN_FRAME static void jump_over_handler(jmp_buf target, struct _pthread_cleanup_buffer *older, volatile bool *has_run) {
    struct _pthread_cleanup_buffer handler;
    push_handler(&handler, note_run, (void *)has_run);
    *older = handler;
    _longjmp(target, 1);
}

/* The interface is an old one, which a C library may drop. */
PLAIN_FRAME static bool handlers_see_jumps(void) {
    push_handler = dlsym(RTLD_DEFAULT, "_pthread_cleanup_push");
    pop_handler = dlsym(RTLD_DEFAULT, "_pthread_cleanup_pop");
    if (!push_handler || !pop_handler) return false;
    static struct _pthread_cleanup_buffer older;
    volatile bool has_run = false;
    jmp_buf target;
    if (!_setjmp(target)) jump_over_handler(target, &older, &has_run);
    pop_handler(&older, 0);
    return has_run;
}

void guard(Call *call) {
    static enum { UNTESTED, WORKS, FAILS } state;
    if (state == UNTESTED) state = handlers_see_jumps() ? WORKS : FAILS;
    if ((call->is_guarded = state == WORKS)) push_handler(&call->guard, on_jump, call);
}

void unguard(Call *call) {
    if (call->is_guarded) pop_handler(&call->guard, 0);
    call->is_guarded = false;
}

static void drop_jump(PyObject *capsule) { free(PyCapsule_GetPointer(capsule, NULL)); }

void raise_jump(Jump *jump) {
    PyObject *capsule = PyCapsule_New(jump, NULL, drop_jump);
    if (capsule) PyErr_SetObject(JumpError, capsule);
    Py_XSETREF(here.jump, capsule);
}

/* `return` in `finally` ends any exception, and so does Python's bare `except`. But C has already counted on its jump. */
bool raise_swallowed_jump(const char *callback_frame) {
    bool is_swallowed = here.jump && Py_REFCNT(here.jump) == 1 && PyCapsule_GetDestructor(here.jump);
    if (!is_swallowed || ((Jump *)PyCapsule_GetPointer(here.jump, NULL))->high != callback_frame) return false;
    PyErr_SetObject(JumpError, here.jump);
    return true;
}

bool is_jump(PyObject *error) { return Py_IS_TYPE(error, (PyTypeObject *)JumpError); }

Jump *take_jump(PyObject *error) {
    while (error && !is_jump(error)) error = ((PyBaseExceptionObject *)error)->context;
    PyObject *arguments = error ? ((PyBaseExceptionObject *)error)->args : NULL;
    PyObject *capsule = arguments && PyTuple_GET_SIZE(arguments) ? PyTuple_GET_ITEM(arguments, 0) : NULL;
    if (!PyCapsule_IsValid(capsule, NULL) || !PyCapsule_GetDestructor(capsule)) return NULL;
    PyCapsule_SetDestructor(capsule, NULL);
    return PyCapsule_GetPointer(capsule, NULL);
}

/* A microthread that began outside the callback has its frames where the callback's are now. */
bool can_resume(const Jump *jump, const char *callback_frame) { return jump->call_end <= callback_frame; }

PLAIN_FRAME _Noreturn static void put_stack_back(Jump *jump, char *high) {
    copy_stack(jump->low, jump->stack, high - jump->low);
    _longjmp(jump->handler, 1);
}

PLAIN_FRAME void resume_jump(Jump *jump, char *callback_frame) {
    /* From below the saved frames, so that neither this code nor a signal writes over them. */
    char *frame = __builtin_frame_address(0);
    volatile char *room = alloca(frame > jump->low ? frame - jump->low : 1);
    room[0] = 0;
    put_stack_back(jump, Py_MIN(jump->high, callback_frame));
}

bool start_jumps(PyObject *module) {
    JumpError = PyErr_NewException("rune._native.Jump", PyExc_BaseException, NULL);
    return PyModule_AddObjectRef(module, "Jump", JumpError) == 0;
}
