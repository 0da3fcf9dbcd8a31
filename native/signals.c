/* The signals that end the command while C has control: a crash, and Ctrl-C. */
#include "values.h"

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

/* The handler has a stack of its own, since the crash may be an overflow of the usual one. */
#define HANDLER_STACK_BYTES (128 * 1024)
/* Finding the line is not safe in a signal handler. If it hangs, the process still ends after this long. */
#define SECONDS_TO_REPORT 2
/* After Ctrl-C, a C call has this long to return, so that the script can end in good order. */
#define SECONDS_TO_RETURN 2

static const struct {
    int number;
    const char *name, *meaning;
} crashes[] = {
    {SIGSEGV, "SIGSEGV", "invalid memory access"}, {SIGBUS, "SIGBUS", "invalid memory access"},
    {SIGFPE, "SIGFPE", "arithmetic fault"},        {SIGILL, "SIGILL", "illegal instruction"},
    {SIGABRT, "SIGABRT", "it called abort"},       {SIGTRAP, "SIGTRAP", "it hit a trap"},
};

static PyObject *script_mark; /* A key that only a script's globals have. */
static size_t crash;
static int bare_signal;

static void report(const char *file, int line, int column) {
    if (file) dprintf(STDERR_FILENO, "%s:%d:%d: ", file, line, column);
    dprintf(STDERR_FILENO, "error: C crashed with %s (%s)\n", crashes[crash].name, crashes[crash].meaning);
}

static void die(void) {
    sigset_t unblocked;
    sigemptyset(&unblocked);
    sigaddset(&unblocked, bare_signal);
    signal(bare_signal, SIG_DFL);
    sigprocmask(SIG_UNBLOCK, &unblocked, NULL);
    raise(bare_signal);
    _exit(128 + bare_signal);
}

static void give_up(int Py_UNUSED(number)) {
    report(NULL, 0, 0);
    die();
}

static bool report_from(PyThreadState *thread) {
    for (PyFrameObject *frame = PyThreadState_GetFrame(thread); frame; frame = PyFrame_GetBack(frame)) {
        if (!PyDict_GetItem(PyFrame_GetGlobals(frame), script_mark)) continue;
        PyCodeObject *code = PyFrame_GetCode(frame);
        int line, column, end_line, end_column;
        PyCode_Addr2Location(code, PyFrame_GetLasti(frame), &line, &column, &end_line, &end_column);
        report(PyUnicode_AsUTF8(code->co_filename), line, column + 1);
        return true;
    }
    return false;
}

static void on_crash(int number) {
    if (bare_signal) give_up(number);
    bare_signal = number;
    while (crashes[crash].number != number) crash++;
    signal(SIGALRM, give_up);
    alarm(SECONDS_TO_REPORT);
    if (ftrylockfile(stdout) == 0) fflush(stdout);
    PyGILState_Ensure();
    PyGC_Disable();
    /* On a thread that C started, the line is that of the script that waits for it. */
    bool reported = report_from(PyThreadState_Get());
    PyThreadState *other = PyInterpreterState_ThreadHead(PyInterpreterState_Main());
    for (; other && !reported; other = PyThreadState_Next(other)) reported = report_from(other);
    if (!reported) report(NULL, 0, 0);
    die();
}

ONE_ARGUMENT(report_crashes, mark) {
    static char stack[HANDLER_STACK_BYTES];
    Py_XSETREF(script_mark, Py_NewRef(mark));
    struct sigaction action = {.sa_handler = on_crash, .sa_flags = SA_ONSTACK | SA_NODEFER};
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    for (size_t i = 0; i < Py_ARRAY_LENGTH(crashes); i++) sigaction(crashes[i].number, &action, NULL);
    Py_RETURN_NONE;
}

static void stop_waiting(int Py_UNUSED(number)) {
    dprintf(STDERR_FILENO, "rune: interrupted\n");
    _exit(128 + SIGINT);
}

static void on_interrupt(int Py_UNUSED(number)) {
    PyErr_SetInterrupt();
    signal(SIGALRM, stop_waiting);
    alarm(SECONDS_TO_RETURN);
}

NO_ARGUMENTS(insist_on_interrupts) {
    sigaction(SIGINT, &(struct sigaction){.sa_handler = on_interrupt}, NULL);
    Py_RETURN_NONE;
}

PyMethodDef signal_functions[] = {
    EXPORT("report_crashes", report_crashes, METH_O),
    EXPORT("insist_on_interrupts", insist_on_interrupts, METH_NOARGS),
    EXPORTS_END,
};
