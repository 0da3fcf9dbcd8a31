local ffi = require "ffi"
local bit = require "bit"

local function run(rounds)
    local data, h = ffi.new("uint8_t[?]", 100000), 0xCBF29CE484222325ULL
    data[5] = 3
    for _ = 1, rounds do
        for i = 0, 99999 do h = bit.bxor(h, data[i]) * 1099511628211ULL end
    end
    return tonumber(bit.rshift(h, 32))
end

return function () return run(1000) end
