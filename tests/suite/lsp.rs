//! The language server, over its pipes, and `check --json`.

use crate::support::*;
use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};
use sparule::outline::Outline;
use sparule::{Checker, RuleParser};
use std::io::BufReader;
use std::process::{Child, ChildStdout};

const HEADER: &str = "PREFIX : <http://example.org/>\n";

struct Editor {
    server: Child,
    replies: BufReader<ChildStdout>,
    folder: Folder,
    uri: String,
    text: String,
}

impl Editor {
    fn start(file: &str) -> Self {
        let folder = Folder::new();
        let mut server = command(folder.path(), &["lsp", "--stdio"]).spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let uri = url::Url::from_file_path(folder.path().join(file))
            .unwrap()
            .into();
        let mut editor = Self {
            server,
            replies,
            folder,
            uri,
            text: String::new(),
        };
        editor
            .request("initialize", json!({ "capabilities": {} }))
            .unwrap();
        editor.send(Notification::new("initialized".into(), json!({})));
        editor
    }

    fn send(&mut self, message: impl Into<Message>) {
        message
            .into()
            .write(self.server.stdin.as_mut().unwrap())
            .unwrap();
    }

    fn request(&mut self, method: &str, parameters: Value) -> Result<Value, i32> {
        self.send(Request::new(1.into(), method.into(), parameters));
        let Message::Response(reply) = Message::read(&mut self.replies).unwrap().unwrap() else {
            panic!("no reply")
        };
        reply.response_result.map_err(|error| error.code)
    }

    /// Returns the diagnostics.
    fn write(&mut self, text: &str) -> Vec<Value> {
        let method = if self.text.is_empty() {
            "textDocument/didOpen"
        } else {
            "textDocument/didChange"
        };
        let parameters = json!({ "textDocument": { "uri": self.uri, "text": text }, "contentChanges": [{ "text": text }] });
        self.text = text.into();
        self.send(Notification::new(method.into(), parameters));
        let Message::Notification(note) = Message::read(&mut self.replies).unwrap().unwrap() else {
            panic!("no note")
        };
        note.params["diagnostics"].as_array().unwrap().clone()
    }

    /// Asks with the cursor just after the last `mark`.
    fn ask(&mut self, method: &str, mark: &str) -> Value {
        let before = &self.text[..self.text.rfind(mark).unwrap() + mark.len()];
        let character = before.rsplit('\n').next().unwrap().encode_utf16().count();
        let at = json!({ "line": before.matches('\n').count(), "character": character });
        let parameters = json!({ "textDocument": { "uri": self.uri }, "position": at, "range": { "start": at, "end": at } });
        self.request(&format!("textDocument/{method}"), parameters)
            .unwrap()
    }

    fn bytes(&self, range: &Value) -> std::ops::Range<usize> {
        let [start, end] = ["start", "end"].map(|side| {
            let [line, character] =
                ["line", "character"].map(|key| range[side][key].as_u64().unwrap() as usize);
            let skipped: usize = self
                .text
                .split_inclusive('\n')
                .take(line)
                .map(str::len)
                .sum();
            let units = Vec::from_iter(self.text[skipped..].encode_utf16().take(character));
            skipped + String::from_utf16(&units).unwrap().len()
        });
        start..end
    }

    fn marked(&self, places: &[Value]) -> Vec<&str> {
        places
            .iter()
            .map(|place| &self.text[self.bytes(&place["range"])])
            .collect()
    }

    fn edited(&self, edit: &Value) -> String {
        let mut text = self.text.clone();
        text.replace_range(
            self.bytes(&edit["range"]),
            edit["newText"].as_str().unwrap(),
        );
        text
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}

#[test]
fn diagnostics_mark_their_text_past_emoji_and_go_when_it_is_mended() {
    let mut editor = Editor::start("my rules é.srl");
    for (start, end) in [("", "\n"), ("\u{FEFF}", "\r\n")] {
        let rule = "RULE { ?x <urn:p> '😀é' ; a ex:C } WHERE { ?x <urn:p> '😀' }";
        let found = editor.write(&format!(
            "{start}{rule}{end}{}",
            rule.replace("ex:", "other:")
        ));
        assert_eq!(
            (editor.marked(&found), &found[0]["code"]),
            (vec!["ex:C", "other:C"], &json!("E0102"))
        );
    }
    assert_eq!(editor.write("SYMMETRIC(<urn:p>)"), [] as [Value; 0]);
    assert_eq!(editor.request("shutdown", Value::Null), Ok(Value::Null));
    editor.send(Notification::new("exit".into(), ()));
    assert!(editor.server.wait().unwrap().success());
}

#[test]
fn each_fix_gives_a_text_that_checks() {
    let mut editor = Editor::start("a.srl");
    let cases = [
        (
            "RULE { ?x :q '😀' } WHER { ?x :p 1 }",
            "RULE { ?x :q '😀' } WHERE { ?x :p 1 }",
        ),
        (
            "RULE { ?persn :q 1 } WHERE { ?person :p 1 }",
            "RULE { ?person :q 1 } WHERE { ?person :p 1 }",
        ),
        (
            "RULE { } WHERE { FILTER(STRLN('a')) }",
            "RULE { } WHERE { FILTER(STRLEN('a')) }",
        ),
        (
            "PREFIX brick: <urn:b:> DATA { brik:a :p 1 }",
            "PREFIX brick: <urn:b:> DATA { brick:a :p 1 }",
        ),
        ("@prefix a: <urn:a#> .", "PREFIX a: <urn:a#>"),
        (
            "IF :r { ?x :p 1 } THEN { ?x :q 1 } # why",
            "RULE :r { ?x :q 1 } WHERE { ?x :p 1 } # why",
        ),
        (
            "{ ?x :q 1 } :- { ?x :p 1 }",
            "RULE { ?x :q 1 } WHERE { ?x :p 1 }",
        ),
        (
            "RULE { :a :p ?v } WHERE { BIND(1 + 2 AS ?v) }",
            "RULE { :a :p ?v } WHERE { SET(?v := 1 + 2) }",
        ),
        (
            "RULE { } WHERE { NOT EXISTS { :a :p 1 } }",
            "RULE { } WHERE { NOT { :a :p 1 } }",
        ),
        ("RULE { } WHERE DATA { }", "RULE { } WHERE GROUND { }"),
        (
            "INVERSE(:p, :q)",
            "RULE { ?y :q ?x } WHERE { ?x :p ?y }\nRULE { ?y :p ?x } WHERE { ?x :q ?y }",
        ),
    ];
    let cases = cases.map(|(old, new)| (old, format!("{HEADER}{new}")));
    let declared = (
        "DATA { :a rdfs:label 1 }",
        "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>\n",
    );
    for (old, new) in cases
        .into_iter()
        .chain([(declared.0, format!("{}{HEADER}{}", declared.1, declared.0))])
    {
        editor.write(&format!("{HEADER}{old}"));
        let actions = editor.ask("codeAction", old);
        assert_eq!(
            editor.edited(&actions[0]["edit"]["changes"][&editor.uri][0]),
            new,
            "{actions}"
        );
        RuleParser::new()
            .strict()
            .parse_str(&new)
            .unwrap()
            .check()
            .unwrap();
    }
    editor.write(&format!("{HEADER}IF {{ }} # would be lost\nTHEN {{ }}"));
    assert_eq!(editor.ask("codeAction", "IF"), json!([]));
}

#[test]
fn hover_and_navigation_work_beside_a_half_typed_rule() {
    let mut editor = Editor::start("a.srl");
    editor.folder.write(
        "other.srl",
        format!("{HEADER}RULE {{ :😀 :up :b }} WHERE {{ }}"),
    );
    let rules = format!(
        "{HEADER}IMPORTS <other.srl> IMPORTS <builtin:rdfs>
         RULE :first {{ ?x :up ?y }} WHERE {{ ?x :parent ?y }}
         RULE {{ ?x :top true }} WHERE {{ ?x :name '😀' ; :up [] NOT {{ ?x :parent 1 }} }}\n"
    );
    for (text, has_step) in [(rules.clone(), true), (rules + "RULE { ?x", false)] {
        editor.write(&text);
        let hover = editor.ask("hover", ":first")["contents"]["value"]
            .as_str()
            .unwrap()
            .to_owned();
        assert!(
            hover.contains("CONSTRUCT {\n  ?x :up ?y .") && hover.starts_with("Step ") == has_step,
            "{hover}"
        );
        let derivers = editor.ask("definition", "; :u").as_array().unwrap().clone();
        assert_eq!(
            (editor.marked(&derivers[..1]), derivers.len()),
            (vec!["?x :up ?y"], 2)
        );
        assert!(derivers[1]["uri"].as_str().unwrap().ends_with("/other.srl"));
        assert_eq!(
            derivers[1]["range"]["end"],
            json!({ "line": 1, "character": 17 })
        );
        let readers = editor.ask("references", "{ ?x :u");
        assert_eq!(editor.marked(readers.as_array().unwrap()), [":up []"]);
        let symbols = editor.ask("documentSymbol", "");
        assert_eq!(
            [&symbols[0]["name"], &symbols[1]["name"], &symbols[2]],
            [&json!(":first"), &json!("?x :top true"), &Value::Null]
        );
    }
}

#[test]
fn words_are_completed() {
    let mut editor = Editor::start("a.srl");
    let start = format!(
        "{HEADER}PREFIX owl: <http://www.w3.org/2002/07/owl#> RULE {{ ?other :parent 1 }} WHERE {{ }}\n"
    );
    for (typed, wanted) in [
        ("ru", &["RULE"][..]),
        ("RULE { ?one :p '😀' } WHERE { ?o", &["?one"]),
        ("RULE { ?x :par", &[":parent"]),
        ("RULE { ?x owl:sa", &["owl:sameAs"]),
        ("RULE { } WHERE { FILTER(strle", &["STRLEN"]),
        (
            "PREFIX sk",
            &["skos: <http://www.w3.org/2004/02/skos/core#>"],
        ),
        ("# ru", &[]),
    ] {
        editor.write(&format!("{start}{typed}"));
        let items = editor.ask("completion", typed)["items"]
            .as_array()
            .unwrap()
            .clone();
        assert_eq!(
            Vec::from_iter(items.iter().map(|item| item["label"].as_str().unwrap())),
            wanted
        );
        let kept = typed.rfind([' ', '(']).map_or("", |at| &typed[..=at]);
        for item in items.iter() {
            assert_eq!(
                editor.edited(&item["textEdit"]),
                format!("{start}{kept}{}", wanted[0])
            );
        }
    }
}

#[test]
fn only_valid_srl_is_formatted_and_bad_requests_are_refused() {
    let mut editor = Editor::start("a.srl");
    editor.write("rule{?a a<urn:C>}\r\nwhere{?a<urn:p>'😀'.}");
    let edits = editor.ask("formatting", "");
    assert_eq!(
        editor.edited(&edits[0]),
        "RULE { ?a a <urn:C> } WHERE { ?a <urn:p> '😀' }\n"
    );
    editor.write("rule{");
    assert_eq!(editor.ask("formatting", ""), Value::Null);
    assert_eq!(editor.request("textDocument/hover", json!([])), Err(-32602));
    assert_eq!(
        editor.request("textDocument/rename", json!({})),
        Err(-32601)
    );
    let far = json!({ "textDocument": { "uri": editor.uri }, "position": { "line": u32::MAX, "character": u32::MAX } });
    assert_eq!(editor.request("textDocument/hover", far), Ok(Value::Null));
}

#[test]
fn any_beginning_of_a_file_has_an_outline_with_the_diagnostics_of_check() {
    for folder in cases("rules") {
        let path = folder.join("rules.srl");
        let text = std::fs::read_to_string(&path).unwrap();
        let parser = RuleParser::new();
        for (end, _) in text.char_indices() {
            let outline = Outline::new(&parser, &Checker::new(), &path, &text[..end]);
            let is_valid = parser
                .clone()
                .with_base_iri("file:///")
                .unwrap()
                .parse_str(&text[..end])
                .and_then(|set| set.check());
            assert_eq!(
                outline.diagnostics().iter().any(|own| own.is_error()),
                is_valid.is_err(),
                "{}",
                &text[..end]
            );
            for position in [(text[..end].lines().count(), end % 80), (end % 9, end % 60)] {
                _ = (
                    outline.completions(position),
                    outline.translations(position),
                    outline.symbols(),
                );
                _ = (outline.derivers(position), outline.readers(position));
            }
        }
    }
}

#[test]
fn check_gives_json_with_its_usual_exit_code() {
    let folder = Folder::new();
    folder
        .write("a.srl", "DATA { <urn:😀> rdf:type 1 }")
        .write("b.srl", "DATA { }");
    let bad = folder.run("check a.srl --json");
    let good = folder.run("check b.srl --json").success();
    assert_eq!(
        serde_json::from_str::<Value>(&good).unwrap(),
        json!({ "version": 1, "diagnostics": [] })
    );
    let first = &serde_json::from_str::<Value>(&bad.out).unwrap()["diagnostics"][0];
    assert_eq!(
        (
            bad.code,
            bad.err.as_str(),
            &first["code"],
            &first["severity"]
        ),
        (3, "", &json!("E0102"), &json!("error"))
    );
    assert_eq!(
        first["location"],
        json!({ "file": "a.srl", "line": 1, "column": 16, "end_line": 1, "end_column": 24 })
    );
    assert_eq!(
        first["fix"]["text"],
        "PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>\n"
    );
}

/// Sends some bodies with their headers, and returns the replies to them, and the exit code.
fn session(bodies: &[&[u8]]) -> (Vec<Value>, i32) {
    let mut input = Vec::new();
    for body in bodies {
        input.extend(format!("content-length: {}\r\n\r\n", body.len()).bytes());
        input.extend(*body);
    }
    let finished = finish(command(root(), &["lsp"]), &input);
    let messages = finished.out.split("Content-Length: ").skip(1);
    let bodies = messages.map(|message| message.split_once("\r\n\r\n").unwrap().1);
    let replies = bodies.map(|body| serde_json::from_str::<Value>(body).unwrap());
    let replies = replies.filter(|reply| reply.get("id").is_some()).collect();
    (replies, finished.code)
}

const INITIALIZE: &[u8] =
    br#"{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"capabilities":{}}}"#;
const SHUTDOWN: &[u8] = br#"{"jsonrpc":"2.0","id":9,"method":"shutdown"}"#;
const SYMBOLS: &[u8] = br#"{"jsonrpc":"2.0","id":2,"method":"textDocument/documentSymbol","params":{"textDocument":{"uri":"file:///a.srl"}}}"#;

fn opening(escaped_text: &[u8]) -> Vec<u8> {
    let start = br#"{"jsonrpc":"2.0","method":"textDocument/didOpen","params":{"textDocument":{"uri":"file:///a.srl","text":""#;
    [start, escaped_text, br#""}}}"#].concat()
}

fn error_codes(replies: &[Value]) -> Vec<Option<i64>> {
    Vec::from_iter(replies.iter().map(|reply| reply["error"]["code"].as_i64()))
}

#[test]
fn an_unreadable_message_costs_only_itself() {
    let deep = "[".repeat(100_000);
    let unreadable: [&[u8]; 5] = [b"{ nonsense", b"", deep.as_bytes(), b"[1]", br#"{"id":7}"#];
    let (replies, code) = session(&[&[INITIALIZE], &unreadable[..], &[SHUTDOWN]].concat());
    let parse_error = Some(-32700);
    let invalid = Some(-32600);
    assert_eq!(
        error_codes(&replies),
        [
            None,
            parse_error,
            parse_error,
            parse_error,
            invalid,
            invalid,
            None
        ]
    );
    assert_eq!((&replies[5]["id"], code), (&json!(7), 0));

    let wrong_headers = format!(
        "Content-Length: many\r\n\r\n{{}}Content-Length: {}\r\n\r\n",
        INITIALIZE.len()
    );
    let finished = finish(
        command(root(), &["lsp"]),
        &[wrong_headers.as_bytes(), INITIALIZE].concat(),
    );
    assert!(finished.out.contains("serverInfo"), "{}", finished.out);
}

#[test]
fn a_text_that_is_not_unicode_is_opened_with_its_positions() {
    for (literal, units) in [
        (&br"\ud83d"[..], 1),
        (br"\ude00\ud83d\ud83d\ude00", 4),
        (br"\\\\ud83d", 7),
        (b"\xFF", 1),
    ] {
        let text = [
            b"DATA { <urn:a> <urn:b> '",
            literal,
            b"' } RULE { ?x a 1 } WHERE { ?x ?p 1 }",
        ]
        .concat();
        let (replies, _) = session(&[INITIALIZE, &opening(&text), SYMBOLS]);
        let start = &replies[1]["result"][0]["location"]["range"]["start"];
        assert_eq!(start["character"], json!(28 + units), "{replies:?}");
    }
}

#[test]
fn only_requests_between_initialize_and_shutdown_are_served() {
    let open = opening(b"");
    let (replies, code) = session(&[
        SYMBOLS, INITIALIZE, &open, INITIALIZE, SYMBOLS, SHUTDOWN, SYMBOLS, SHUTDOWN,
    ]);
    let invalid = Some(-32600);
    assert_eq!(
        error_codes(&replies),
        [Some(-32002), None, invalid, None, None, invalid, invalid]
    );
    assert_eq!((code, session(&[INITIALIZE]).1), (0, 1));
}

#[test]
fn a_client_of_plain_text_gets_no_markdown() {
    let open = opening(b"RULE { ?x a 1 } WHERE { ?x ?p 1 }");
    let hover = br#"{"jsonrpc":"2.0","id":2,"method":"textDocument/hover","params":{"textDocument":{"uri":"file:///a.srl"},"position":{"line":0,"character":1}}}"#;
    for formats in [
        &["plaintext"][..],
        &["plaintext", "markdown"],
        &["markdown", "plaintext"],
    ] {
        let capabilities = json!({ "textDocument": { "hover": { "contentFormat": formats } } });
        let initialize = json!({ "jsonrpc": "2.0", "id": 1, "method": "initialize", "params": { "capabilities": capabilities } });
        let (replies, _) = session(&[initialize.to_string().as_bytes(), &open, hover]);
        let contents = &replies[1]["result"]["contents"];
        let text = contents["value"].as_str().unwrap();
        assert_eq!(contents["kind"], formats[0]);
        assert_eq!(text.contains("```"), formats[0] == "markdown");
        assert!(text.contains("CONSTRUCT"));
    }
}

#[test]
fn references_include_the_heads_if_the_editor_asks() {
    let mut editor = Editor::start("a.srl");
    editor.write("RULE { ?x <urn:p> 1 } WHERE { ?x <urn:q> 1 }\nRULE { ?y <urn:r> 1 } WHERE { ?y <urn:p> 1 }");
    for (includes, expected) in [
        (false, &["?y <urn:p> 1"][..]),
        (true, &["?x <urn:p> 1", "?y <urn:p> 1"]),
    ] {
        let parameters = json!({
            "textDocument": { "uri": editor.uri },
            "position": { "line": 1, "character": 34 },
            "context": { "includeDeclaration": includes },
        });
        let places = editor
            .request("textDocument/references", parameters)
            .unwrap();
        assert_eq!(editor.marked(places.as_array().unwrap()), expected);
    }
}

#[test]
fn data_shapes_and_queries_have_only_their_syntax_checked() {
    let shapes = format!("{W3C} :S sh:targetClass :C ; sh:class :D .");
    let rule = format!("{W3C} :S sh:targetClass :C ; sh:rule [ sh:construct 'CONSTRUCT {{' ] .");
    for (file, text, problems) in [
        ("data.ttl", "<urn:a> <urn:b> 1 .", 0),
        ("data.trig", "<urn:g> { <urn:a> <urn:b> 1 }", 0),
        ("empty.ttl", " ", 0),
        ("shapes.ttl", &shapes, 0),
        ("query.rq", "SELECT * { ?s ?p ?o }", 0),
        ("query.sparql", "ASK { ?s ?p ?o }", 0),
        ("clean.ru", "DELETE WHERE { ?s <urn:p> ?o }", 0),
        ("data.ttl", "<urn:a> <urn:b> .", 1),
        ("query.rq", "SELECT * { ?s ?p }", 1),
        ("rules.ttl", &rule, 1),
    ] {
        let diagnostics = Editor::start(file).write(text);
        assert_eq!(diagnostics.len(), problems, "{file}: {diagnostics:?}");
    }
}
