//! `-o` and `fmt` leave a file what it was: a device, a link, somebody's own.

use crate::support::*;
use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::process::{Command, Stdio};

const TRIPLE: &str = "<urn:a> <urn:p> <urn:b> .\n";

fn shell(folder: &Folder, script: &str) -> Finished {
    let mut command = Command::new("sh");
    command
        .args([
            "-c",
            &script.replace("sparule", env!("CARGO_BIN_EXE_sparule")),
        ])
        .current_dir(folder.path());
    wait(
        command
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap(),
    )
}

#[test]
fn output_goes_through_descriptors_and_pipes() {
    let infer = "sparule infer rules.srl data.ttl --all --format nt -o";
    for script in [
        format!("{{ echo before; {infer} /dev/stdout; echo after; }} >log"),
        format!("{{ echo before >&2; {infer} /dev/stderr; echo after >&2; }} 2>log"),
        format!("echo before >log; {infer} /dev/fd/3 3>>log; echo after >>log"),
        format!("ln -s /dev/stdout link; {{ echo before; {infer} link; echo after; }} | cat >log"),
        format!(
            "mkfifo pipe; {infer} pipe & {{ echo before; cat pipe; echo after; }} >log; test -p pipe"
        ),
    ] {
        let folder = Folder::with("", TRIPLE);
        shell(&folder, &script).success();
        assert_eq!(
            folder.read("log"),
            format!("before\n{TRIPLE}after\n"),
            "{script}"
        );
    }
}

#[test]
fn an_input_is_known_on_standard_input_and_by_another_name() {
    let folder = Folder::with("# rules", TRIPLE);
    let before = [folder.read("rules.srl"), folder.read("data.ttl")];
    for script in [
        "sparule infer rules.srl - -o data.ttl <data.ttl",
        "sparule infer - data.ttl -o rules.srl <rules.srl",
        "sparule convert - --to srl -o rules.srl <rules.srl",
        "ln data.ttl other.ttl; sparule infer rules.srl data.ttl -o other.ttl",
    ] {
        shell(&folder, script).fails(2, "is an input");
        assert_eq!([folder.read("rules.srl"), folder.read("data.ttl")], before);
    }
}

#[test]
fn a_link_to_a_file_that_is_yet_to_be_made_stays_a_link() {
    let folder = Folder::with("", TRIPLE);
    symlink("target.nt", folder.path().join("link.nt")).unwrap();
    folder
        .run("infer rules.srl data.ttl --all -o link.nt")
        .success();
    assert_eq!(folder.read("target.nt"), TRIPLE);
}

#[test]
fn fmt_keeps_owner_mode_and_links() {
    for (text, has_hard_link) in [
        ("data{:a :b 1}", false),
        ("data{:a :b 1}", true),
        ("DATA     {    :a  :b  1   }\n\n\n", true),
    ] {
        let folder = Folder::with(text, "");
        let path = folder.path().join("rules.srl");
        symlink("rules.srl", folder.path().join("soft.srl")).unwrap();
        if has_hard_link {
            fs::hard_link(&path, folder.path().join("hard.srl")).unwrap();
        }
        // Only root can give a file away.
        _ = chown(&path, Some(1234), Some(5678));
        fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
        let facts = || {
            path.metadata()
                .map(|file| (file.uid(), file.gid(), file.mode(), file.nlink()))
                .unwrap()
        };
        let before = facts();
        let names = folder.names("");

        folder.run("fmt soft.srl").success();
        assert!(folder.read("rules.srl").ends_with("\nDATA { :a :b 1 }\n"));
        assert_eq!((facts(), folder.names("")), (before, names));
        assert!(folder.path().join("soft.srl").is_symlink());
    }
}

#[test]
fn a_new_file_has_the_mode_that_the_umask_gives() {
    let folder = Folder::with("", TRIPLE);
    shell(
        &folder,
        "umask 027; sparule infer rules.srl data.ttl --all -o new.nt",
    )
    .success();
    assert_eq!(
        folder.path().join("new.nt").metadata().unwrap().mode() & 0o777,
        0o640
    );
}
