//! The manual says what the product does.

use crate::support::*;
use std::fs::read_to_string;

/// Saves each block that follows "`NAME`:", and checks the output of each console block.
fn replay(page: &str) {
    let folder = Folder::new();
    let text = read_to_string(root().join(page)).unwrap();
    let parts = Vec::from_iter(text.split("```"));
    let mut commands = 0;
    for pair in parts.chunks_exact(2) {
        let (language, block) = pair[1].split_once('\n').unwrap();
        if let Some(before) = pair[0].trim_end().strip_suffix("`:") {
            folder.write(before.rsplit('`').next().unwrap(), block);
        } else if language == "console" {
            let (line, expected) = block
                .strip_prefix("$ sparule ")
                .unwrap()
                .split_once('\n')
                .unwrap();
            let words = line.split('\'').enumerate().flat_map(|(n, part)| {
                if n % 2 == 1 {
                    vec![part]
                } else {
                    part.split_whitespace().collect()
                }
            });
            let result = folder.run_with(&Vec::from_iter(words));
            assert_eq!(
                (result.out + &result.err).trim_end(),
                expected.trim_end(),
                "{page}: {line}"
            );
            commands += 1;
        }
    }
    assert!(commands > 0, "{page}");
}

#[test]
fn commands_give_the_output_shown() {
    [
        "README.md",
        "docs/tutorial.md",
        "docs/changes.md",
        "docs/datasets.md",
        "docs/shacl.md",
        "docs/shapes.md",
        "docs/validation.md",
    ]
    .into_iter()
    .for_each(replay);
}

#[test]
fn the_codes_are_those_listed() {
    let codes = |path, separator| -> Lines {
        let is_code =
            |word: &&str| word.len() == 5 && (word.starts_with("E0") || word.starts_with("W0"));
        read_to_string(root().join(path))
            .unwrap()
            .split(separator)
            .filter(is_code)
            .map(Into::into)
            .collect()
    };
    let listed = codes("docs/diagnostics.md", ' ');
    assert!(listed.contains("E0101"));
    let in_python =
        &codes("python/sparule/_prefixes.py", '"') | &codes("python/sparule/_inference.py", '"');
    assert_eq!(listed, &codes("src/diagnostic/code.rs", '"') | &in_python);
}
