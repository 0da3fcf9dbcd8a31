local ffi = require "ffi"
ffi.cdef [[
    struct tm { int sec, min, hour, mday, mon, year, wday, yday, isdst; long gmtoff; const char *zone; };
    long timegm(struct tm *);
]]

return function ()
    local total, date = 0, ffi.new("struct tm")
    for day = 1, 100000 do
        date.year, date.mon, date.mday = 70, 0, day
        ffi.C.timegm(date)
        total = total + date.wday + date.mon
    end
    return total
end
