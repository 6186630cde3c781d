//! An answer on the terminal, and as an exit status.

use clap::builder::styling::AnsiColor;
use nfer_decide::shell::Status;
use nfer_decide::{Answer, Verdict};

pub fn status_of(answer: &Answer) -> Status {
    match answer.verdict() {
        Verdict::Yes => Status::Success,
        Verdict::No => Status::No,
        Verdict::Unknown => Status::Unknown,
    }
}

/// The answer's text, with its verdict in colour.
pub fn styled(answer: &Answer) -> String {
    let word = answer.verdict().to_string();
    answer.to_string().replacen(&word, &headline(&word, status_of(answer)), 1)
}

/// The first word of a result, in the colour of its status.
pub fn headline(word: &str, status: Status) -> String {
    let colour = match status {
        Status::Success => AnsiColor::Green,
        Status::No | Status::BadInput => AnsiColor::Red,
        Status::Unknown => AnsiColor::Yellow,
    };
    let style = colour.on_default().bold();
    format!("{style}{word}{style:#}")
}
