//! Input files, for which `-` stands for standard input.

use std::io::{self, IsTerminal, Read};
use std::path::Path;

use nfer_base::source::of_file;
use nfer_base::{Diagnostic, Encoding, Source};
use nfer_trace::rows::LazyFile;

use crate::{print_note, print_warnings};

/// Reads a file that is parsed as a whole, and prints its warnings. `what` names it in a prompt.
pub fn read_source(
    path: &Path,
    what: &str,
    encoding: Option<Encoding>,
) -> Result<Source, Diagnostic> {
    if is_standard_input(path) {
        prompt(what);
    }
    let (name, reader) = open_input(path);
    let source = of_file(Source::from_reader(name, reader, encoding)?, path, encoding);
    print_warnings(source.warnings());
    Ok(source)
}

/// What messages call an input, and its bytes.
pub fn open_input(path: &Path) -> (String, Box<dyn Read + Send>) {
    match is_standard_input(path) {
        true => ("<stdin>".to_owned(), Box::new(io::stdin())),
        false => (path.display().to_string(), Box::new(LazyFile::new(path))),
    }
}

/// Whether the path is `-`.
pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether a path such as `/dev/stdin` leads to what standard input reads. Any number of readers
/// may share a device such as `/dev/null`.
#[cfg(unix)]
fn leads_to_standard_input(path: &Path) -> bool {
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let input = io::stdin()
        .as_fd()
        .try_clone_to_owned()
        .and_then(|input| std::fs::File::from(input).metadata());
    input.ok().zip(path.metadata().ok()).is_some_and(|(input, file)| {
        (input.dev(), input.ino()) == (file.dev(), file.ino())
            && (!file.file_type().is_char_device() || io::stdin().is_terminal())
    })
}

#[cfg(not(unix))]
fn leads_to_standard_input(_: &Path) -> bool {
    false
}

/// Refuses inputs of which two would read standard input.
pub fn at_most_one_from_standard_input(paths: &[&Path]) -> Result<(), Diagnostic> {
    match paths
        .iter()
        .filter(|path| is_standard_input(path) || leads_to_standard_input(path))
        .count()
    {
        0 | 1 => Ok(()),
        _ => Err(Diagnostic::error("only one input can come from standard input")
            .with_help("name a file for the others")),
    }
}

/// Says what the program waits for if standard input is a terminal, and returns whether it is.
pub fn prompt(what: &str) -> bool {
    let is_terminal = io::stdin().is_terminal();
    if is_terminal {
        let end = if cfg!(windows) { "Ctrl-Z" } else { "Ctrl-D" };
        print_note(&format!(
            "Reading the {what} from the terminal. End it with {end}, or press Ctrl-C and name a file."
        ));
    }
    is_terminal
}
