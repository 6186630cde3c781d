//! The formats that intervals are written in.

use std::str::FromStr;

use nfer_base::Diagnostic;
use nfer_base::wording::cited;

/// How intervals are written. Each format reads back as a trace without loss.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputFormat {
    /// `NAME|START|END|key;key|value;value`
    #[default]
    Pipe,
    /// One object a line: `{"name":"A","start":1,"end":2,"map":{"key":3}}`.
    Jsonl,
    /// The header `name,start,end` and a column for each key, safe to open in a spreadsheet.
    Csv,
}

impl FromStr for OutputFormat {
    type Err = Diagnostic;

    fn from_str(name: &str) -> Result<OutputFormat, Diagnostic> {
        match name.to_ascii_lowercase().as_str() {
            "pipe" => Ok(OutputFormat::Pipe),
            "jsonl" => Ok(OutputFormat::Jsonl),
            "csv" => Ok(OutputFormat::Csv),
            _ => Err(Diagnostic::error(format!("{} is not pipe, jsonl or csv", cited(name)))),
        }
    }
}
