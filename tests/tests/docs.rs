//! Runs every `console` block of the README and the docs, and compares the output with the page's.
//!
//! A block is one `sh` script. The blocks of a page share a scratch folder with a copy of
//! `fixtures/`. A command starts with `$ ` and goes on after a `\` or through a here-document. The
//! lines after it are its standard output and error together, where `...` stands for any lines.
#![cfg(unix)]

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

const SEPARATOR: char = '\u{1e}';

#[derive(Debug, PartialEq)]
struct Example<'a> {
    line: usize,
    command: String,
    output: Vec<&'a str>,
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn blocks(page: &str) -> Vec<Vec<Example<'_>>> {
    let mut blocks = Vec::new();
    let mut lines = page.lines().zip(1..);
    while let Some((fence, _)) = lines.find(|(line, _)| line.trim() == "```console") {
        let indent = &fence[..fence.find('`').unwrap()];
        let body = lines.by_ref().take_while(|(line, _)| line.trim() != "```");
        blocks
            .push(examples(body.map(|(line, at)| (line.strip_prefix(indent).unwrap_or(line), at))));
    }
    blocks
}

fn examples<'a>(mut lines: impl Iterator<Item = (&'a str, usize)>) -> Vec<Example<'a>> {
    let mut examples: Vec<Example> = Vec::new();
    while let Some((text, line)) = lines.next() {
        let Some(first) = text.strip_prefix("$ ") else {
            let last = examples.last_mut().unwrap_or_else(|| panic!("line {line} has no `$ `"));
            last.output.push(text);
            continue;
        };
        let delimiter = first.split_once("<<").and_then(|(_, rest)| rest.split_whitespace().next());
        let is_complete = |last: &str| match delimiter {
            Some(word) => last == word.trim_matches(['\'', '"']),
            None => !last.ends_with('\\'),
        };
        let mut command = vec![first];
        while !is_complete(command[command.len() - 1]) {
            command.push(lines.next().unwrap_or_else(|| panic!("line {line} never ends")).0);
        }
        examples.push(Example { line, command: command.join("\n"), output: Vec::new() });
    }
    examples
}

fn matches(expected: &[&str], actual: &[&str]) -> bool {
    match expected.split_first() {
        None => actual.is_empty(),
        Some((line, rest)) if line.trim() == "..." => {
            (0..=actual.len()).any(|skipped| matches(rest, &actual[skipped..]))
        }
        Some((line, rest)) => {
            actual.first().is_some_and(|first| first.trim_end() == line.trim_end())
                && matches(rest, &actual[1..])
        }
    }
}

/// `PATH`, with the folder of the freshly built programs first.
fn search_path() -> OsString {
    let mut cargo = Command::new(env!("CARGO"));
    // Naming a test selects the features of `cargo test --workspace`, whose work is then reused.
    cargo.args(["build", "--workspace", "--bins", "--test", "docs", "--message-format", "json"]);
    cargo.args((!cfg!(debug_assertions)).then_some("--release"));
    cargo.arg("--target-dir").arg(Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap());
    let built = cargo.current_dir(root()).output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    let program = serde_json::Deserializer::from_slice(&built.stdout)
        .into_iter::<serde_json::Value>()
        .map(Result::unwrap)
        .filter(|message| message["target"]["name"] == "nfer-decide")
        .find_map(|message| message["executable"].as_str().map(PathBuf::from))
        .expect("cargo builds nfer-decide");
    let inherited = env::var_os("PATH").unwrap_or_default();
    let folders = program.parent().map(Path::to_owned).into_iter();
    env::join_paths(folders.chain(env::split_paths(&inherited))).unwrap()
}

/// What each command of a block prints.
fn run(block: &[Example], folder: &Path, path: &OsString) -> Vec<String> {
    let mut script = "exec 2>&1\n".to_owned();
    for Example { command, .. } in block {
        // The status is handed on, for an `echo $?` that follows.
        script += &format!("{command}\n_status=$?; printf '{SEPARATOR}'; (exit $_status)\n");
    }
    let mut shell = Command::new("sh");
    shell.args(["-c", &script]).current_dir(folder).env("PATH", path).env("NO_COLOR", "1");
    let printed = shell.output().unwrap().stdout;
    let mut outputs: Vec<_> =
        String::from_utf8_lossy(&printed).split(SEPARATOR).map(str::to_owned).collect();
    assert_eq!(outputs.len(), block.len() + 1, "the block broke off: {script}\n{outputs:?}");
    outputs.pop();
    outputs
}

#[test]
fn every_command_prints_what_its_page_shows() {
    let path = search_path();
    let folders = [root().to_owned(), root().join("docs")];
    let files = folders.iter().flat_map(|folder| fs::read_dir(folder).unwrap());
    let pages = files.map(|file| file.unwrap().path());
    let (mut commands, mut faults) = (0, Vec::new());
    for page in pages.filter(|file| file.extension().is_some_and(|kind| kind == "md")) {
        let scratch = tempfile::tempdir().unwrap();
        let mut copy = Command::new("cp");
        copy.arg("-R").arg(root().join("fixtures")).arg(scratch.path());
        assert!(copy.status().unwrap().success());
        for block in blocks(&fs::read_to_string(&page).unwrap()) {
            for (example, actual) in block.iter().zip(run(&block, scratch.path(), &path)) {
                commands += 1;
                let Example { line, command, output } = example;
                let shown = output.join("\n");
                let [expected, printed] =
                    [&shown, &actual].map(|text| text.trim_end().lines().collect::<Vec<_>>());
                if !matches(&expected, &printed) {
                    let page = page.display();
                    faults.push(format!(
                        "{page}:{line}: $ {command}\n--- shown\n{shown}\n--- printed\n{actual}"
                    ));
                }
            }
        }
    }
    assert!(commands > 0, "the docs show no commands");
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

#[test]
fn a_block_is_split_into_commands_and_their_output() {
    let page = "```sh\n$ no\n```\n```console\n$ a \\\n  b\none\n$ cat <<'EOF' >f\n$ x\nEOF\n```\n";
    let first = Example { line: 5, command: "a \\\n  b".into(), output: vec!["one"] };
    let second = Example { line: 8, command: "cat <<'EOF' >f\n$ x\nEOF".into(), output: vec![] };
    assert_eq!(blocks(page), [[first, second]]);
}

#[test]
fn only_dots_stand_for_other_lines() {
    assert!(matches(&["a", "...", "d"], &["a", "b", "c", "d"]));
    assert!(matches(&["a", "..."], &["a"]));
    assert!(!matches(&["a", "...", "d"], &["a", "d", "e"]));
    assert!(!matches(&["a"], &["a", "b"]));
    assert!(!matches(&["a", "b"], &["a"]));
}
