local ffi = require "ffi"
ffi.cdef "double hypot(double, double); long labs(long);"

return function ()
    local total = 0.0
    for n = 1, 300000 do total = total + (ffi.C.hypot(n, 4.0) + tonumber(ffi.C.labs(-n))) end
    return math.floor(total)
end
