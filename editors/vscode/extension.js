const { LanguageClient } = require("vscode-languageclient/node");

const client = new LanguageClient("sparule", { command: "sparule", args: ["lsp"] }, { documentSelector: ["srl"] });

exports.activate = () => client.start();
exports.deactivate = () => client.stop();
