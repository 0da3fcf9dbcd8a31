import cffi

ffi = cffi.FFI()
ffi.cdef("void qsort(void *, size_t, size_t, int (*)(const void *, const void *));")
libc = ffi.dlopen(None)


@ffi.callback("int(const void *, const void *)")
def compare(a, b):
    return ffi.cast("int *", a)[0] - ffi.cast("int *", b)[0]


def work():
    items = ffi.new("int[]", 20_000)
    for i in range(len(items)):
        items[i] = i * 7919 % 20_011
    libc.qsort(items, len(items), ffi.sizeof("int"), compare)
    return items[10_000]
