from ctypes import CDLL, POINTER, Structure, byref, c_char_p, c_int, c_long

INTEGERS = ("sec", "min", "hour", "mday", "mon", "year", "wday", "yday", "isdst")


class Date(Structure):
    _fields_ = (*[(name, c_int) for name in INTEGERS], ("gmtoff", c_long), ("zone", c_char_p))


libc = CDLL(None)
libc.timegm.argtypes, libc.timegm.restype = (POINTER(Date),), c_long


def work():
    total, date = 0, Date()
    for day in range(1, 100_001):
        date.year, date.mon, date.mday = 70, 0, day
        libc.timegm(byref(date))
        total += date.wday + date.mon
    return total
