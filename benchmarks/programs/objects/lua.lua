local Account = {}
Account.__index = Account
function Account:deposit(amount) self.balance = self.balance + amount end

local function work()
    local total = 0
    for n = 1, 200000 do
        local account = setmetatable({balance = n}, Account)
        account:deposit(1); account:deposit(2); account:deposit(3)
        total = total + account.balance % 7
    end
    return total
end

return work
