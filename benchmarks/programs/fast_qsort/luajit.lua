local ffi = require "ffi"
ffi.cdef "void qsort(void *, size_t, size_t, int (*)(const void *, const void *));"
local pointer = ffi.typeof("int *")

local function run(count)
    local items = ffi.new("int[?]", count)
    for i = 0, count - 1 do items[i] = i * 7919 % 1000003 end
    ffi.C.qsort(items, count, ffi.sizeof("int"), function (a, b) return ffi.cast(pointer, a)[0] - ffi.cast(pointer, b)[0] end)
    return items[math.floor(count / 2)]
end

return function () return run(500000) end
