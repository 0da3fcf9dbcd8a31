local function advance(bodies, dt)
    for i = 1, #bodies do
        local a = bodies[i]
        for j = i + 1, #bodies do
            local b = bodies[j]
            local dx, dy, dz = a.x - b.x, a.y - b.y, a.z - b.z
            local squared = dx * dx + dy * dy + dz * dz
            local pull = dt / (squared * math.sqrt(squared))
            a.vx, a.vy, a.vz = a.vx - dx * b.mass * pull, a.vy - dy * b.mass * pull, a.vz - dz * b.mass * pull
            b.vx, b.vy, b.vz = b.vx + dx * a.mass * pull, b.vy + dy * a.mass * pull, b.vz + dz * a.mass * pull
        end
    end
    for _, b in ipairs(bodies) do b.x, b.y, b.z = b.x + dt * b.vx, b.y + dt * b.vy, b.z + dt * b.vz end
end

local function work()
    local bodies = {{x = 0.0, y = 0.0, z = 0.0, vx = 0.0, vy = 0.0, vz = 0.0, mass = 1.0}}
    for n = 1, 4 do
        bodies[n + 1] = {x = n * 1.0, y = 0.0, z = n * 0.01, vx = 0.0, vy = 1 / math.sqrt(n), vz = 0.0, mass = 1e-4}
    end
    for _ = 1, 20000 do advance(bodies, 0.01) end
    return math.floor(bodies[5].x * 1000)
end

return work
