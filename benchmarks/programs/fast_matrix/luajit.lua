local ffi = require "ffi"
local function multiply(a, b, product, n)
    for i = 0, n - 1 do
        for j = 0, n - 1 do
            local sum = 0
            for k = 0, n - 1 do sum = sum + a[i * n + k] * b[k * n + j] end
            product[i * n + j] = sum
        end
    end
end

local function run(rounds)
    local a, product = ffi.new("double[?]", 150 * 150), ffi.new("double[?]", 150 * 150)
    for i = 0, 150 * 150 - 1 do a[i] = i % 13 end
    for round = 1, rounds do multiply(a, a, product, 150); a[round] = a[round] + 1 end
    return product[777]
end

return function () return run(40) end
