local function work()
    local head, total = nil, 0
    for _ = 1, 1000000 do head = {value = 1, next = head} end
    while head do total, head = total + head.value, head.next end
    return total
end

return work
