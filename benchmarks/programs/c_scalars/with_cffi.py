import math

import cffi

ffi = cffi.FFI()
ffi.cdef("double hypot(double, double); long labs(long);")
libm = ffi.dlopen("m")


def work():
    total = 0.0
    for n in range(1, 300_001):
        total += libm.hypot(n, 4.0) + libm.labs(-n)
    return math.floor(total)
