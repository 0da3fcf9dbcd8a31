local ffi = require "ffi"
ffi.cdef [[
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
]]
local lib = ffi.load "sqlite3"
local TRANSIENT = ffi.cast("void *", -1)

return function ()
    local db, insert = ffi.new("sqlite3 *[1]"), ffi.new("sqlite3_stmt *[1]")
    lib.sqlite3_open(":memory:", db)
    lib.sqlite3_exec(db[0], "create table t(id, name); begin", nil, nil, nil)
    lib.sqlite3_prepare_v2(db[0], "insert into t values (?, ?)", -1, insert, nil)
    for n = 1, 100000 do
        lib.sqlite3_bind_int(insert[0], 1, n)
        lib.sqlite3_bind_text(insert[0], 2, "name " .. n, -1, TRANSIENT)
        lib.sqlite3_step(insert[0])
        lib.sqlite3_reset(insert[0])
    end
    lib.sqlite3_exec(db[0], "commit", nil, nil, nil)
    return lib.sqlite3_total_changes(db[0])
end
