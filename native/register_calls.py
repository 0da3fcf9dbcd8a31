"""Describes rune._register_calls, which cffi builds in its compiled mode. Its call costs a fraction of libffi's.

On x86-64 and AArch64, integers and pointers take the integer registers in order, and floating values the vector
registers in order, however they are mixed. So one call that fills them all suits any function that needs no more.
It calls as if to `...`, which on x86-64 also tells how many vector registers are in use, and otherwise changes nothing.
"""

from pathlib import Path

from cffi import FFI

SOURCE = """
#define I(index) registers->arguments[index].bits
#define F(index) registers->arguments[INTEGER_REGISTERS + index].number
#define CALL(first_type, second_type) { \\
    struct pair { first_type first; second_type second; } result = ((struct pair (*)(uint64_t, ...))registers->code)( \\
        I(0), I(1), I(2), I(3), I(4), I(5), F(0), F(1), F(2), F(3), F(4), F(5), F(6), F(7)); \\
    memcpy(registers->result, &result, sizeof result); \\
}

/* The address of the registers comes as a double, which holds it exactly, and which cffi converts much sooner. */
static void call(double address) {
    Registers *registers = (Registers *)(uintptr_t)address;
    if (registers->result_class == IN_INTEGERS) CALL(uint64_t, uint64_t)
    else if (registers->result_class == IN_FLOATS) CALL(double, double)
    else CALL(uint64_t, double)
}

/* cffi's wrapper comes next, and has that address in `x0`. */
#undef Py_BEGIN_ALLOW_THREADS
#undef Py_END_ALLOW_THREADS
#define Py_BEGIN_ALLOW_THREADS \\
    { PyThreadState *thread = ((Registers *)(uintptr_t)x0)->keeps_lock ? NULL : PyEval_SaveThread();
#define Py_END_ALLOW_THREADS if (thread) PyEval_RestoreThread(thread); }
"""

builder = FFI()
builder.cdef("void call(double address);")
builder.set_source(
    "rune._register_calls", Path("native/registers.h").read_text() + SOURCE, extra_compile_args=["-O2", "-g0"]
)
