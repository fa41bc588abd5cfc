use crate::files::gzip;
use crate::support::*;

fn large() -> Folder {
    Folder::with(
        "RULE { ?x :q ?y } WHERE { ?x :p ?y }",
        &String::from_iter((0..30_000).map(|n| format!(":a :p {n} .\n"))),
    )
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let folder = large();
    folder
        .run("infer rules.srl data.ttl -o /dev/full")
        .fails(7, "No space left");
    for arguments in [
        ["infer", "rules.srl", "data.ttl"],
        ["translate", "rules.srl", "--json"],
    ] {
        let mut command = command(folder.path(), &arguments);
        command.stdout(std::fs::File::create("/dev/full").unwrap());
        finish(command, b"").fails(7, "No space left");
    }
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_midway_keeps_the_old_file() {
    let folder = large();
    let mut command = std::process::Command::new("sh");
    let script = "trap '' XFSZ; ulimit -f 8; exec \"$0\" infer rules.srl data.ttl -o out.nt";
    command
        .args(["-c", script, env!("CARGO_BIN_EXE_sparule")])
        .current_dir(folder.write("out.nt", "old").path());
    wait(
        command
            .stderr(std::process::Stdio::piped())
            .spawn()
            .unwrap(),
    )
    .fails(7, "cannot write out.nt");
    assert_eq!(folder.read("out.nt"), "old");
    assert_eq!(folder.names(""), ["data.ttl", "out.nt", "rules.srl"]);
}

#[test]
fn a_folder_that_cannot_be_written_is_named() {
    let folder = large();
    folder
        .run("infer rules.srl data.ttl -o absent/out.ttl")
        .fails(7, "absent/out.ttl");
    folder
        .run("infer rules.srl data.ttl -o data.ttl/out.ttl")
        .fails(7, "data.ttl/out.ttl");
    folder
        .run("translate rules.srl --out-dir data.ttl/queries")
        .fails(7, "data.ttl/queries");
}

#[test]
fn a_gzip_file_that_is_cut_off_is_an_error_even_when_lenient() {
    let folder = large();
    let whole = gzip(
        folder
            .run("infer rules.srl data.ttl --format nt")
            .success()
            .as_bytes(),
    );
    for (name, length) in [
        ("d.nt.gz", whole.len() / 2),
        ("d.ttl.gz", whole.len() / 2),
        ("d.nt.gz", whole.len() - 4),
    ] {
        let result = folder
            .write(name, &whole[..length])
            .run(&format!("infer rules.srl {name} --lenient"));
        result.fails(7, "cut off");
        assert_eq!(result.out, "");
    }
}

#[test]
fn an_input_is_never_overwritten() {
    let folder = Folder::with("IMPORTS <more.srl>", ":a :p 1 .");
    folder.write("more.srl", "# more");
    for input in ["rules.srl", "./data.ttl", "more.srl"] {
        let before = folder.read(input);
        folder
            .run(&format!("infer rules.srl data.ttl -o {input}"))
            .fails(2, "is an input");
        assert_eq!(folder.read(input), before);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = large();
    let mut child = command(folder.path(), &["infer", "rules.srl", "data.ttl"])
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let result = wait(child);
    assert_eq!((result.code, result.err.as_str()), (0, ""));
}

#[test]
fn zeros_after_a_gzip_member_are_padding() {
    let folder = Folder::with("RULE { ?y :q ?x } WHERE { ?x :p ?y }", "");
    let first = gzip(format!("{PREFIX}:a :p :b .").as_bytes());
    let second = gzip(b" :c :p :d .");
    for zeros in [1, 512, 100_000] {
        folder.write("d.ttl.gz", [&first[..], &second, &vec![0; zeros]].concat());
        assert_eq!(
            folder.triples("infer rules.srl d.ttl.gz"),
            turtle(":b :q :a . :d :q :c .")
        );
    }
    folder.write(
        "d.ttl.gz",
        [&first[..], b"\0\0 and some text after it"].concat(),
    );
    folder.run("infer rules.srl d.ttl.gz").fails(7, "damaged");
}

/// Starts a run that reads standard input, and returns once it does. Until that is closed, the run cannot end.
#[cfg(unix)]
fn start_reading(
    folder: &Folder,
    prelude: &str,
) -> (std::process::Child, std::process::ChildStdin) {
    use std::io::Write;
    use std::process::{Command, Stdio};

    let script = format!("{prelude} exec \"$0\" infer rules.srl - --all -o out.nt");
    let mut command = Command::new("sh");
    command
        .args(["-c", &script, env!("CARGO_BIN_EXE_sparule")])
        .current_dir(folder.path());
    let mut child = command
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = child.stdin.take().unwrap();
    // This is more than a pipe holds.
    input
        .write_all("<urn:a> <urn:p> <urn:b> .\n".repeat(50_000).as_bytes())
        .unwrap();
    (child, input)
}

#[cfg(unix)]
#[test]
fn a_signal_keeps_the_old_file_and_leaves_no_other() {
    for signal in ["TERM", "KILL"] {
        let folder = Folder::with("", "");
        let (child, _input) = start_reading(folder.write("out.nt", "old"), "");
        send_signal(&child, signal);
        let result = wait(child);
        if signal != "KILL" {
            result.fails(6, "interrupted");
        }
        assert_eq!(folder.read("out.nt"), "old");
        assert_eq!(folder.names(""), ["data.ttl", "out.nt", "rules.srl"]);
    }
}

#[cfg(unix)]
#[test]
fn a_signal_that_the_caller_ignores_stays_ignored() {
    for signal in ["HUP", "INT", "TERM"] {
        let folder = Folder::with("", "");
        let (child, input) = start_reading(&folder, &format!("trap '' {signal};"));
        send_signal(&child, signal);
        // A handler would need a moment to end the process.
        std::thread::sleep(std::time::Duration::from_millis(200));
        drop(input);
        wait(child).success();
        assert_eq!(folder.read("out.nt"), "<urn:a> <urn:p> <urn:b> .\n");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn running_out_of_memory_is_an_error_and_leaves_no_file() {
    let data = String::from_iter((0..12_000).map(|n| format!(":n{n} a :Node .\n")));
    let folder = Folder::with("RULE { ?x :p ?y } WHERE { ?x a :Node . ?y a :Node }", &data);
    let mut command = std::process::Command::new("sh");
    let script = "ulimit -v 700000 && exec \"$0\" infer rules.srl data.ttl --threads 1 -o out.nt";
    command
        .args(["-c", script, env!("CARGO_BIN_EXE_sparule")])
        .current_dir(folder.write("out.nt", "old").path());
    wait(
        command
            .stderr(std::process::Stdio::piped())
            .spawn()
            .unwrap(),
    )
    .fails(6, "not enough memory");
    assert_eq!(folder.read("out.nt"), "old");
    assert_eq!(folder.names(""), ["data.ttl", "out.nt", "rules.srl"]);
}
