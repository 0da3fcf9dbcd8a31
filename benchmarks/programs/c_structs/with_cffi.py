import cffi

ffi = cffi.FFI()
ffi.cdef("""
    struct tm { int sec, min, hour, mday, mon, year, wday, yday, isdst; long gmtoff; const char *zone; };
    long timegm(struct tm *);
""")
libc = ffi.dlopen(None)


def work():
    total, date = 0, ffi.new("struct tm *")
    for day in range(1, 100_001):
        date.year, date.mon, date.mday = 70, 0, day
        libc.timegm(date)
        total += date.wday + date.mon
    return total
