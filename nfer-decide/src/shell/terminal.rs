//! Standard output and standard error. Colour is used on a terminal only, and honours `NO_COLOR`.

use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};

use nfer_core::{Diagnostic, DiagnosticKind};

use super::{Status, as_flag, exit, progress, warnings};

const MOST_WARNINGS: usize = 20;

/// Writes to standard output through a buffer. A reader that goes away is no error.
pub fn write_stdout(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Diagnostic> {
    clear_the_way();
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    has_reader(write(&mut out).and_then(|()| out.flush())).map(drop)
}

/// Prints text with ANSI colours to standard output, without them where they are unwanted.
pub fn print_styled(text: &str) -> Result<(), Diagnostic> {
    clear_the_way();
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

fn clear_the_way() {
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
    let text = format!("{line}\n");
    // There is nowhere to report that standard error cannot be written.
    progress::suspend(|| drop(anstream::stderr().write_all(text.as_bytes())));
}

/// Prints warnings to standard error. Of a flood, only the first and the count are shown.
pub fn print_warnings<'a>(warnings: impl IntoIterator<Item = &'a Diagnostic>) {
    let mut warnings = warnings.into_iter();
    warnings.by_ref().take(MOST_WARNINGS).for_each(print_diagnostic);
    let Some(next) = warnings.next() else { return };
    match warnings.count() {
        0 => print_diagnostic(next),
        others => print_diagnostic(&Diagnostic::warning(format!(
            "{} more warnings are not shown",
            others + 1
        ))),
    }
}
