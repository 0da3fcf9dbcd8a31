local function work()
    local total = 0
    for n in coroutine.wrap(function () for i = 1, 300000 do coroutine.yield(i % 10) end end) do total = total + n end
    return total
end

return work
