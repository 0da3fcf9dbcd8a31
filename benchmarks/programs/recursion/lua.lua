local function ways(stairs) if stairs < 3 then return stairs end return ways(stairs - 1) + ways(stairs - 2) end
local function work() return ways(31) end

return work
