local function work()
    local limit, is_prime, found = 1000000, {}, 0
    for n = 1, limit do is_prime[n] = n > 1 end
    for n = 2, limit do
        if is_prime[n] then
            found = found + 1
            for multiple = n * n, limit, n do is_prime[multiple] = false end
        end
    end
    return found
end

return work
