vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, { pattern = "*.srl", command = "set filetype=srl" })

local client
vim.api.nvim_create_autocmd("FileType", {
  pattern = "srl",
  callback = function(event)
    vim.bo.commentstring = "# %s"
    local server = { name = "sparule", cmd = { "sparule", "lsp" } }
    if vim.lsp.start then
      vim.lsp.start(server)
    else -- Neovim 0.7
      client = client or vim.lsp.start_client(server)
      vim.lsp.buf_attach_client(event.buf, client)
    end
  end,
})
