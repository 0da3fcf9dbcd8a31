local ffi = require "ffi"
ffi.cdef [[
    typedef struct tree { int key; struct tree *left, *right; } tree;
    void *malloc(size_t);
    void free(void *);
]]
local pointer, size = ffi.typeof("tree *"), ffi.sizeof("tree")

local function grow(depth)
    local made = ffi.cast(pointer, ffi.C.malloc(size))
    made.key, made.left, made.right = depth, depth > 0 and grow(depth - 1) or nil, depth > 0 and grow(depth - 1) or nil
    return made
end

local function weight(node) return node ~= nil and node.key + weight(node.left) + weight(node.right) or 0 end

local function fell(node)
    if node ~= nil then fell(node.left); fell(node.right); ffi.C.free(node) end
end

local function run(rounds)
    local total = 0
    for _ = 1, rounds do
        local root = grow(14)
        total = total + weight(root)
        fell(root)
    end
    return total
end

return function () return run(100) end
