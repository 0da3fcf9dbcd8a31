import cffi

ffi = cffi.FFI()
ffi.cdef("""
    typedef struct sqlite3 sqlite3;
    typedef struct sqlite3_stmt sqlite3_stmt;
    int sqlite3_open(const char *, sqlite3 **);
    int sqlite3_exec(sqlite3 *, const char *, void *, void *, char **);
    int sqlite3_prepare_v2(sqlite3 *, const char *, int, sqlite3_stmt **, const char **);
    int sqlite3_bind_int(sqlite3_stmt *, int, int);
    int sqlite3_bind_text(sqlite3_stmt *, int, const char *, int, void *);
    int sqlite3_step(sqlite3_stmt *);
    int sqlite3_reset(sqlite3_stmt *);
    int sqlite3_total_changes(sqlite3 *);
""")
lib = ffi.dlopen("sqlite3")
TRANSIENT = ffi.cast("void *", -1)


def work():
    opened, prepared = ffi.new("sqlite3 **"), ffi.new("sqlite3_stmt **")
    lib.sqlite3_open(b":memory:", opened)
    db = opened[0]
    lib.sqlite3_exec(db, b"create table t(id, name); begin", ffi.NULL, ffi.NULL, ffi.NULL)
    lib.sqlite3_prepare_v2(db, b"insert into t values (?, ?)", -1, prepared, ffi.NULL)
    insert = prepared[0]
    for n in range(1, 100_001):
        lib.sqlite3_bind_int(insert, 1, n)
        lib.sqlite3_bind_text(insert, 2, ("name " + str(n)).encode(), -1, TRANSIENT)
        lib.sqlite3_step(insert)
        lib.sqlite3_reset(insert)
    lib.sqlite3_exec(db, b"commit", ffi.NULL, ffi.NULL, ffi.NULL)
    return lib.sqlite3_total_changes(db)
