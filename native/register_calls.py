"""Describes rune._register_calls, which cffi builds in its compiled mode. Its calls cost half of what libffi's do.

On x86-64 and AArch64, integers and pointers take the integer registers in order, and doubles the vector registers in
order, however they are mixed. So one C function for each two counts can call any function that has only those.
It calls as if to `...`, which on x86-64 also tells how many vector registers are in use, and otherwise changes nothing.
"""

from itertools import product

from cffi import FFI

# x86-64 has six registers for integers. Each count more is more to compile, and few functions take many doubles.
MOST_INTEGERS = 6
MOST_DOUBLES = 4

declarations, definitions = [], []
for result, integers, doubles in product(("long", "double"), range(MOST_INTEGERS + 1), range(MOST_DOUBLES + 1)):
    types = ["long"] * integers + ["double"] * doubles
    names = [f"a{index}" for index in range(len(types))]
    parameters = ", ".join(["unsigned long code", *map(" ".join, zip(types, names, strict=True))])
    head = f"{result} {result}_{integers}_{doubles}({parameters})"
    declarations.append(f"{head};")
    callee = f"({result} (*)({f'{types[0]}, ...' if types else 'void'}))code"
    definitions.append(f"static {head} {{ return ({callee})({', '.join(names)}); }}")

builder = FFI()
builder.cdef("\n".join(declarations))
builder.set_source("rune._register_calls", "\n".join(definitions), extra_compile_args=["-O2", "-g0"])
