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
    folder.run("infer rules.srl data.ttl -o /dev/full").fails(7, "No space left");
    for arguments in [["infer", "rules.srl", "data.ttl"], ["translate", "rules.srl", "--json"]] {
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
    command.args(["-c", script, env!("CARGO_BIN_EXE_sparule")]).current_dir(folder.write("out.nt", "old").path());
    wait(command.stderr(std::process::Stdio::piped()).spawn().unwrap()).fails(7, "cannot write out.nt");
    assert_eq!(folder.read("out.nt"), "old");
    assert_eq!(folder.names(""), ["data.ttl", "out.nt", "rules.srl"]);
}

#[test]
fn a_folder_that_cannot_be_written_is_named() {
    let folder = large();
    folder.run("infer rules.srl data.ttl -o absent/out.ttl").fails(7, "absent/out.ttl");
    folder.run("infer rules.srl data.ttl -o data.ttl/out.ttl").fails(7, "data.ttl/out.ttl");
    folder.run("translate rules.srl --out-dir data.ttl/queries").fails(7, "data.ttl/queries");
}

#[test]
fn a_gzip_file_that_is_cut_off_is_an_error_even_when_lenient() {
    let folder = large();
    let whole = gzip(folder.run("infer rules.srl data.ttl --format nt").success().as_bytes());
    for (name, length) in [("d.nt.gz", whole.len() / 2), ("d.ttl.gz", whole.len() / 2), ("d.nt.gz", whole.len() - 4)] {
        let result = folder.write(name, &whole[..length]).run(&format!("infer rules.srl {name} --lenient"));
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
        folder.run(&format!("infer rules.srl data.ttl -o {input}")).fails(2, "is an input");
        assert_eq!(folder.read(input), before);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = large();
    let mut child = command(folder.path(), &["infer", "rules.srl", "data.ttl"]).spawn().unwrap();
    drop(child.stdout.take());
    let result = wait(child);
    assert_eq!((result.code, result.err.as_str()), (0, ""));
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_old_file_and_leaves_no_other() {
    let folder = Folder::with("", "");
    // Standard input stays open, so the run cannot end first.
    let mut child =
        command(folder.write("out.ttl", "old").path(), &["infer", "rules.srl", "-", "-o", "out.ttl"]).spawn().unwrap();
    let _input = child.stdin.take();
    while folder.names("").len() == 3 {
        std::thread::yield_now();
    }
    interrupt(child).fails(6, "interrupted");
    assert_eq!(folder.read("out.ttl"), "old");
    assert_eq!(folder.names(""), ["data.ttl", "out.ttl", "rules.srl"]);
}
