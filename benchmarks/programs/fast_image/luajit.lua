local ffi = require "ffi"
local function brighten(pixels, count, amount)
    for i = 0, count - 1 do pixels[i] = math.min(255, pixels[i] + amount) end
end

local function blur(source, target, width, height)
    for y = 1, height - 2 do
        for x = 1, width - 2 do
            local sum = 0
            for dy = -1, 1 do for dx = -1, 1 do sum = sum + source[(y + dy) * width + x + dx] end end
            target[y * width + x] = math.floor(sum / 9)
        end
    end
end

local function run(rounds)
    local front, back = ffi.new("uint8_t[?]", 640 * 480), ffi.new("uint8_t[?]", 640 * 480)
    for i = 0, 640 * 480 - 1 do front[i] = i * 7 % 251 end
    for round = 1, rounds do
        brighten(front, 640 * 480, round % 3)
        blur(front, back, 640, 480)
        front, back = back, front
    end
    local sum = 0
    for i = 0, 640 * 480 - 1 do sum = sum + front[i] end
    return sum
end

return function () return run(100) end
