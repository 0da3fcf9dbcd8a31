local ffi = require "ffi"
ffi.cdef "void qsort(void *, size_t, size_t, int (*)(const void *, const void *));"

return function ()
    local items = ffi.new("int[?]", 20000)
    for i = 0, 19999 do items[i] = i * 7919 % 20011 end
    ffi.C.qsort(items, 20000, ffi.sizeof("int"), function (a, b) return ffi.cast("int *", a)[0] - ffi.cast("int *", b)[0] end)
    return items[10000]
end
