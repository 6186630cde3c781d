//! What `--json` prints.

use nfer_core::Diagnostic;
use nfer_shell::{as_flag, write_stdout};
use serde::Serialize;

const VERSION: u32 = 1;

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
    struct Failure {
        version: u32,
        error: Diagnostic,
    }
    // The same error goes to standard error, so nothing is lost if this fails.
    let _ = print(&Failure { version: VERSION, error: error.clone().respelt(as_flag) });
}
