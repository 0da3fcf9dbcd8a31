from ctypes import CDLL, byref, c_char_p, c_int, c_void_p

lib = CDLL("libsqlite3.so.0")
lib.sqlite3_bind_int.argtypes = (c_void_p, c_int, c_int)
lib.sqlite3_bind_text.argtypes = (c_void_p, c_int, c_char_p, c_int, c_void_p)
lib.sqlite3_step.argtypes = lib.sqlite3_reset.argtypes = (c_void_p,)
TRANSIENT = c_void_p(-1)


def work():
    db, insert = c_void_p(), c_void_p()
    lib.sqlite3_open(b":memory:", byref(db))
    lib.sqlite3_exec(db, b"create table t(id, name); begin", None, None, None)
    lib.sqlite3_prepare_v2(db, b"insert into t values (?, ?)", -1, byref(insert), None)
    for n in range(1, 100_001):
        lib.sqlite3_bind_int(insert, 1, n)
        lib.sqlite3_bind_text(insert, 2, ("name " + str(n)).encode(), -1, TRANSIENT)
        lib.sqlite3_step(insert)
        lib.sqlite3_reset(insert)
    lib.sqlite3_exec(db, b"commit", None, None, None)
    return lib.sqlite3_total_changes(db)
