import math
from ctypes import CDLL, c_double, c_long

libm = CDLL("libm.so.6")
libm.hypot.argtypes, libm.hypot.restype = (c_double, c_double), c_double
libm.labs.argtypes, libm.labs.restype = (c_long,), c_long


def work():
    total = 0.0
    for n in range(1, 300_001):
        total += libm.hypot(n, 4.0) + libm.labs(-n)
    return math.floor(total)
