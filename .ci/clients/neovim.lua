-- Drives the language server from Neovim, once that has loaded editors/neovim.lua. Run it in an empty folder.

local PATIENCE = 30000

local function ask(method, parameters)
  local _, reply = next(vim.lsp.buf_request_sync(0, "textDocument/" .. method, parameters, PATIENCE))
  return reply.result
end

local function await_diagnostics(count)
  assert(vim.wait(PATIENCE, function() return #vim.diagnostic.get(0) == count end), "wanted diagnostics: " .. count)
  return vim.diagnostic.get(0)
end

local function check()
  local rule = "rule{?x <urn:mood> '😀';rdf:type <urn:C>}where{?x <urn:p> 1}"
  vim.fn.writefile({ rule }, "a.srl")
  vim.cmd("edit a.srl")
  local problem = await_diagnostics(1)[1]
  assert(rule:sub(problem.col + 1, problem.end_col) == "rdf:type", vim.inspect(problem))

  local parameters = vim.lsp.util.make_range_params()
  parameters.context = { diagnostics = {} }
  vim.lsp.util.apply_workspace_edit(ask("codeAction", parameters)[1].edit, "utf-16")
  await_diagnostics(0)

  vim.api.nvim_win_set_cursor(0, { 2, 1 })
  local hover = ask("hover", vim.lsp.util.make_position_params()).contents.value
  assert(hover:find("Step 1 of 1 runs once") and hover:find("CONSTRUCT {"), hover)

  local edits = ask("formatting", vim.lsp.util.make_formatting_params())
  vim.lsp.util.apply_text_edits(edits, vim.api.nvim_get_current_buf(), "utf-16")
  vim.cmd("silent write")
  local lines = vim.fn.readfile("a.srl")
  assert(lines[#lines] == "RULE { ?x <urn:mood> '😀' ; rdf:type <urn:C> } WHERE { ?x <urn:p> 1 }", vim.inspect(lines))

  local shapes = "PREFIX sh: <http://www.w3.org/ns/shacl#> [] sh:targetNode <urn:a> ; sh:rule [ sh:construct 'CONSTRUCT {' ] ."
  for name, text in pairs({ ["shapes.ttl"] = shapes, ["rule.rq"] = "CONSTRUCT {", ["rule.ru"] = "INSERT {" }) do
    vim.fn.writefile({ text }, name)
    vim.cmd("edit " .. name)
    await_diagnostics(1)
  end
end

local passed, failure = pcall(check)
io.stdout:write(passed and "Neovim got diagnostics for SRL, SHACL and SPARQL, a fix, a hover and a formatted file" or failure, "\n")
vim.cmd(passed and "quitall!" or "cquit!")
