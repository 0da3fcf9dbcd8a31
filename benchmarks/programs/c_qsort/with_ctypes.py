from ctypes import CDLL, CFUNCTYPE, POINTER, c_int, c_size_t, c_void_p, sizeof

Compare = CFUNCTYPE(c_int, POINTER(c_int), POINTER(c_int))
libc = CDLL(None)
libc.qsort.argtypes, libc.qsort.restype = (c_void_p, c_size_t, c_size_t, Compare), None


def work():
    items = (c_int * 20_000)()
    for i in range(len(items)):
        items[i] = i * 7919 % 20_011
    libc.qsort(items, len(items), sizeof(c_int), Compare(lambda a, b: a[0] - b[0]))
    return items[10_000]
