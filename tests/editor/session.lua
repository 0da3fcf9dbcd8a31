-- What a user does in Neovim with post.rn open. Writes what the editor then shows to seen.json.
local seen = {}

local function wait_for(condition)
    assert(vim.wait(60000, condition, 10), "the editor waited in vain")
end

local function keys(text)
    vim.api.nvim_feedkeys(vim.api.nvim_replace_termcodes(text, true, false, true), "tx", false)
end

local function popup_of(request)
    request()
    wait_for(function() return #vim.api.nvim_list_wins() > 1 end)
    local popup = vim.api.nvim_list_wins()[2]
    local lines = vim.api.nvim_buf_get_lines(vim.api.nvim_win_get_buf(popup), 0, -1, false)
    vim.api.nvim_win_close(popup, true)
    return table.concat(lines, "\n")
end

local function diagnostics(count)
    wait_for(function() return #vim.diagnostic.get(0) == count end)
    return vim.tbl_map(function(each) return { each.lnum, each.col, each.message } end, vim.diagnostic.get(0))
end

local function session()
    seen.diagnostics = diagnostics(1)
    keys("3G$F,wcwpostage<Esc>")
    diagnostics(0)

    keys("3G0f,w")
    seen.hover = popup_of(vim.lsp.buf.hover)
    keys("f,l")
    seen.signature = popup_of(vim.lsp.buf.signature_help)

    keys('Goprint("é😀", box. <Esc>')
    local answers = vim.lsp.buf_request_sync(0, "textDocument/completion", vim.lsp.util.make_position_params(), 60000)
    seen.completion = vim.tbl_map(function(item) return item.label end, select(2, next(answers)).result.items)
    keys("dd")

    vim.fn.writefile(vim.fn.map(vim.fn.readfile("shop.h"), [[substitute(v:val, ", unsigned char days", "", "")]]), "shop.h")
    wait_for(function() return vim.inspect(vim.diagnostic.get(0)):find("takes 1 argument") end)

    vim.lsp.buf.document_symbol()
    wait_for(function() return #vim.fn.getqflist() + #vim.fn.getloclist(0) > 0 end)
    seen.outline = (vim.fn.getqflist()[1] or vim.fn.getloclist(0)[1]).text
    vim.cmd "cclose | lclose"

    keys("3G0f,w")
    vim.lsp.buf.definition()
    wait_for(function() return vim.fn.expand("%:t") == "shop.h" end)
    seen.definition = vim.api.nvim_get_current_line()
end

local succeeded, failure = xpcall(session, debug.traceback)
seen.failure = not succeeded and failure or nil
vim.fn.writefile({ vim.fn.json_encode(seen) }, "seen.json")
vim.cmd "qall!"
