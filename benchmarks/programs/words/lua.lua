local function work()
    local counts, distinct = {}, 0
    for line_number = 1, 60000 do
        local line = string.format("Item %d of batch %d was SHIPPED", line_number % 997, line_number % 13)
        for word in line:lower():gmatch("[^ ]+") do
            if #word > 2 then counts[word] = (counts[word] or 0) + 1 end
        end
    end
    for _ in pairs(counts) do distinct = distinct + 1 end
    return distinct + counts.shipped
end

return work
