/* What Python cannot reach: the room left on the C stack, C's own stdout, and a suspended frame's variables. */
#include "values.h"

#include <fcntl.h>
#include <frameobject.h>
#include <pthread.h>
#include <stdio.h>
#include <stdio_ext.h>

/* Enough for the deepest stretch of C between two checks, and then for reporting the overflow. */
#define STACK_MARGIN (256 * 1024)

static _Thread_local char *stack_floor;

static char *find_stack_floor(void) {
    pthread_attr_t attributes;
    void *bottom = NULL;
    size_t size = 0;
    if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &bottom, &size);
        pthread_attr_destroy(&attributes);
    }
    /* A C library may give its own threads small stacks. */
    return (char *)bottom + (size / 4 < STACK_MARGIN ? size / 4 : STACK_MARGIN) + 1;
}

bool has_stack_room(void) {
    if (!stack_floor) stack_floor = find_stack_floor();
    char *here = __builtin_frame_address(0);
    /* Far below the floor means another stack altogether, such as a C coroutine's. */
    if (here > stack_floor || stack_floor - here > STACK_MARGIN) return true;
    return PyErr_Format(PyExc_RecursionError, "the C stack is full");
}

NO_ARGUMENTS(check_stack) { return has_stack_room() ? Py_NewRef(Py_None) : NULL; }

static PyObject *output_failed(void) {
    PyErr_SetFromErrno(PyExc_OSError);
    clearerr(stdout);
    return NULL;
}

ONE_ARGUMENT(write_output, bytes) {
    if (!expect_type(bytes, &PyBytes_Type)) return NULL;
    size_t size = PyBytes_GET_SIZE(bytes);
    return fwrite(PyBytes_AS_STRING(bytes), 1, size, stdout) == size ? Py_NewRef(Py_None) : output_failed();
}

NO_ARGUMENTS(flush_output) { return !__fpending(stdout) || fflush(stdout) == 0 ? Py_NewRef(Py_None) : output_failed(); }

/* Through C's stdin, so that a script can mix os.line with scanf and fgets. */
NO_ARGUMENTS(read_line) {
    char *line = NULL;
    size_t capacity = 0;
    ssize_t length;
    int error;
    do {
        clearerr(stdin);
        Py_BEGIN_ALLOW_THREADS
        length = getline(&line, &capacity, stdin);
        error = length < 0 && !feof(stdin) ? errno : 0;
        Py_END_ALLOW_THREADS
    } while (error == EINTR && PyErr_CheckSignals() == 0);
    errno = error;
    PyObject *result = error == EINTR ? NULL
                       : error        ? PyErr_SetFromErrno(PyExc_OSError)
                                      : PyBytes_FromStringAndSize(line, length < 0 ? 0 : length);
    free(line);
    return result;
}

ONE_ARGUMENT(unread_input, bytes) {
    if (!expect_type(bytes, &PyBytes_Type)) return NULL;
    Py_ssize_t left = PyBytes_GET_SIZE(bytes);
    while (left && ungetc((unsigned char)PyBytes_AS_STRING(bytes)[left - 1], stdin) != EOF) left--;
    return PyLong_FromSsize_t(left);
}

/* Only a read can tell, since C has no portable way to ask what is in stdin's buffer. */
NO_ARGUMENTS(input_is_ready) {
    int descriptor = fileno(stdin), flags = fcntl(descriptor, F_GETFL);
    fcntl(descriptor, F_SETFL, flags | O_NONBLOCK);
    clearerr(stdin);
    bool would_wait = ungetc(getc(stdin), stdin) == EOF && !feof(stdin) && errno == EAGAIN;
    clearerr(stdin);
    fcntl(descriptor, F_SETFL, flags);
    return PyBool_FromLong(!would_wait);
}

FASTCALL(write_back_locals) {
    if (!expect_count("write_back_locals", count, 1, 1) || !expect_type(arguments[0], &PyFrame_Type)) return NULL;
#if PY_VERSION_HEX < 0x030D0000
    PyFrame_LocalsToFast((PyFrameObject *)arguments[0], 0);
#endif
    Py_RETURN_NONE;
}

PyMethodDef process_functions[] = {
    EXPORT("check_stack", check_stack, METH_NOARGS),
    EXPORT("write_output", write_output, METH_O),
    EXPORT("flush_output", flush_output, METH_NOARGS),
    EXPORT("read_line", read_line, METH_NOARGS),
    EXPORT("unread_input", unread_input, METH_O),
    EXPORT("input_is_ready", input_is_ready, METH_NOARGS),
    EXPORT("write_back_locals", write_back_locals, METH_FASTCALL),
    EXPORTS_END,
};
