//! Standard output and standard error. Colour is used on a terminal only, and honours `NO_COLOR`.

use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};

use nfer_base::text::steers_terminal;
use nfer_base::{Diagnostic, DiagnosticKind};

use crate::{Status, as_flag, exit, progress, warnings};

const MOST_WARNINGS: usize = 20;

/// Writes to standard output through a buffer. A reader that goes away is no error.
pub fn write_stdout(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Diagnostic> {
    remove_progress_line();
    let mut out = BufWriter::with_capacity(1 << 16, standard_output());
    has_reader(write(&mut out).and_then(|()| out.flush())).map(drop)
}

/// Standard output. A file or a pipe gets the bytes as they are, and a terminal gets them escaped.
pub fn standard_output() -> Box<dyn Write> {
    let out = io::stdout().lock();
    if out.is_terminal() { Box::new(Escaping(out, Vec::new())) } else { Box::new(out) }
}

/// The text with an escape for each character beyond ASCII that could steer a terminal. ASCII
/// control characters are left alone: every output format escapes them in users' text, so those
/// that remain are our own colours and line ends.
fn escaped(text: &str) -> String {
    let is_unsafe = |c: char| !c.is_ascii() && steers_terminal(c);
    let shown = |part: &str| match part.chars().next_back().filter(|&c| is_unsafe(c)) {
        Some(c) => format!("{}\\u{:04x}", &part[..part.len() - c.len_utf8()], u32::from(c)),
        None => part.to_owned(),
    };
    text.split_inclusive(is_unsafe).map(shown).collect()
}

/// A writer that passes on [`escaped`] text. Its buffer holds the first bytes of a character that
/// is split between two writes.
struct Escaping<W>(W, Vec<u8>);

impl<W: Write> Write for Escaping<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Escaping(out, held) = self;
        held.extend_from_slice(bytes);
        let whole = held.len() - held.utf8_chunks().last().map_or(0, |chunk| chunk.invalid().len());
        out.write_all(escaped(&String::from_utf8_lossy(&held[..whole])).as_bytes())?;
        held.drain(..whole);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Prints text with ANSI colours to standard output, without them where they are unwanted.
pub fn print_styled(text: &str) -> Result<(), Diagnostic> {
    remove_progress_line();
    let text = if io::stdout().is_terminal() { escaped(text) } else { text.into() };
    let mut out = anstream::stdout().lock();
    has_reader(out.write_all(text.as_bytes()).and_then(|()| out.flush())).map(drop)
}

/// Prints help, the version or a usage error, and ends the process. Clap's own `exit` would report
/// success although the help could not be written.
pub fn exit_with_usage(usage: &clap::Error) -> ! {
    let printed = has_reader(usage.print().and_then(|()| io::stdout().flush()));
    match printed {
        _ if usage.use_stderr() => {}
        Ok(_) => exit(Status::Success),
        Err(error) => print_diagnostic(&error),
    }
    exit(Status::BadInput)
}

/// Removes the progress line if the output is about to appear on the terminal too.
fn remove_progress_line() {
    if io::stdout().is_terminal() {
        progress::remove();
    }
}

/// Whether standard output still has a reader, given the result of a write to it.
pub fn has_reader(written: io::Result<()>) -> Result<bool, Diagnostic> {
    match written {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Diagnostic::error(format!("cannot write to standard output: {error}"))
                .of_kind(DiagnosticKind::Io))
        }
        _ => Ok(written.is_ok()),
    }
}

/// Prints an error or a warning to standard error.
pub fn print_diagnostic(diagnostic: &Diagnostic) {
    let diagnostic = diagnostic.clone().respelt(as_flag);
    print_note(&diagnostic.styled());
    if diagnostic.is_warning() {
        warnings::record(diagnostic);
    }
}

/// Prints a line, which may have ANSI colours, to standard error.
pub fn print_note(line: &str) {
    let text = format!("{}\n", escaped(line));
    // There is nowhere to report that standard error cannot be written.
    progress::suspend(|| drop(anstream::stderr().write_all(text.as_bytes())));
}

/// Prints warnings to standard error. Of a flood, only the first and the count are shown.
pub fn print_warnings<'a>(warnings: impl IntoIterator<Item = &'a Diagnostic>) {
    let mut warnings = warnings.into_iter();
    warnings.by_ref().take(MOST_WARNINGS).for_each(print_diagnostic);
    let rest = Vec::from_iter(warnings);
    rest.iter().for_each(|warning| warnings::record_kind(warning.kind()));
    match rest[..] {
        [] => {}
        [last] => print_diagnostic(last),
        [first, ..] => {
            // The count is a warning too. With a kind of its own, it would be denied even if all
            // the warnings that it stands for are allowed.
            let message = format!("{} more warnings are not shown", rest.len());
            print_diagnostic(&Diagnostic::warning(message).of_kind(first.kind()));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_terminal_gets_escapes_however_the_text_is_cut() {
        let text = "é\u{9b}31m\n\u{202e}x";
        for size in 1..=text.len() {
            let mut out = Escaping(Vec::new(), Vec::new());
            text.as_bytes().chunks(size).for_each(|chunk| out.write_all(chunk).unwrap());
            assert_eq!(out.0, "é\\u009b31m\n\\u202ex".as_bytes());
        }
    }
}
