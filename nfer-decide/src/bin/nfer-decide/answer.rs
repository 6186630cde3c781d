//! Shows a verdict on the terminal, and turns it into an exit status.

use clap::builder::styling::AnsiColor;
use nfer_decide::{Answer, Verdict};
use nfer_shell::{Status, print_note};

/// The exit status of a verdict. The expected one succeeds, and without an expectation a yes does.
pub fn status_of(verdict: Verdict, expected: Option<Verdict>) -> Status {
    match verdict {
        Verdict::Unknown => Status::Unknown,
        _ if verdict == expected.unwrap_or(Verdict::Yes) => Status::Success,
        _ => Status::No,
    }
}

/// The exit status of a verdict. If it is not the expected one, this also prints a note.
pub fn conclude(verdict: Verdict, expected: Option<Verdict>) -> Status {
    let status = status_of(verdict, expected);
    if let (Status::No, Some(expected)) = (status, expected) {
        let failed = headline("failed", status);
        print_note(&format!("{failed}: the verdict is {verdict}, but {expected} was expected"));
    }
    status
}

/// The answer's text, with its verdict in colour.
pub fn styled(answer: &Answer, expected: Option<Verdict>) -> String {
    let (word, status) = (answer.verdict().to_string(), status_of(answer.verdict(), expected));
    answer.to_string().replacen(&word, &headline(&word, status), 1)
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
