const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

// Turtle and SPARQL are chosen by their extensions, since their languages belong to other extensions, if to any.
const documentSelector = [{ language: "srl" }, { scheme: "file", pattern: "**/*.{ttl,trig,rq,ru,sparql}" }];

let client;

function start() {
  const settings = workspace.getConfiguration("sparule");
  const server = { command: settings.get("path") || "sparule", args: ["lsp", ...settings.get("arguments")] };
  client = new LanguageClient("sparule", server, { documentSelector });
  // The client itself tells the user if the command cannot be run.
  return client.start().catch(() => {});
}

async function stop() {
  if (client?.isRunning()) await client.stop();
}

exports.activate = (context) => {
  const restart = (change) => change.affectsConfiguration("sparule") && stop().then(start);
  context.subscriptions.push(workspace.onDidChangeConfiguration(restart));
  return start();
};
exports.deactivate = stop;
