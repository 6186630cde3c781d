//! What `--json` prints.

use nfer_core::Diagnostic;
use nfer_decide::internal::write_stdout;
use serde::Serialize;

pub const VERSION: u32 = 1;

/// An error or a warning.
#[derive(Debug, Serialize)]
pub struct Message<'a> {
    message: &'a str,
    file: Option<&'a str>,
    line: Option<usize>,
    column: Option<usize>,
    help: &'a [String],
}

impl<'a> From<&'a Diagnostic> for Message<'a> {
    fn from(diagnostic: &'a Diagnostic) -> Message<'a> {
        Message {
            message: diagnostic.message(),
            file: diagnostic.file(),
            line: diagnostic.line(),
            column: diagnostic.column(),
            help: diagnostic.help(),
        }
    }
}

/// Prints one object on one line.
pub fn print(object: &impl Serialize) -> Result<(), Diagnostic> {
    write_stdout(|out| {
        serde_json::to_writer(&mut *out, object)?;
        writeln!(out)
    })
}

/// Prints an error in place of the result, so that a script always has an object to read.
pub fn print_error(error: &Diagnostic) {
    #[derive(Serialize)]
    struct Failure<'a> {
        version: u32,
        error: Message<'a>,
    }
    // The same error goes to standard error, so nothing is lost if this fails.
    let _ = print(&Failure { version: VERSION, error: error.into() });
}
