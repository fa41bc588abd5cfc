-- Neovim knows Turtle and SPARQL by some of their extensions only.
local filetypes = { srl = "srl", ttl = "turtle", trig = "trig", rq = "sparql", ru = "sparql", sparql = "sparql" }
for extension, filetype in pairs(filetypes) do
  vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, {
    pattern = "*." .. extension,
    callback = function(event)
      -- Rack's configuration is Ruby.
      if vim.fn.fnamemodify(event.file, ":t") ~= "config.ru" then vim.bo.filetype = filetype end
    end,
  })
end

local client
vim.api.nvim_create_autocmd("FileType", {
  pattern = { "srl", "turtle", "trig", "sparql" },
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
