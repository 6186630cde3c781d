//! What the toolkit's programs share: input and output files, the terminal, and how a process ends.
//!
//! This is the only library of the toolkit that prints or exits. It is a seam between the two
//! programs, and may change in any release.

mod completions;
mod destination;
mod files;
mod flags;
mod help;
mod input;
mod process;
mod progress;
mod quantity;
mod terminal;
mod warnings;

pub use completions::completions;
pub use destination::{cannot_write, check_output, folder_of, is_same_output, is_standard_output};
pub use files::{write_directory, write_file};
pub use flags::{as_flag, with_flags};
pub use help::{arrange_help, write_manual};
pub use input::{
    at_most_one_from_standard_input, is_standard_input, open_input, prompt, read_source,
};
pub use process::{Status, exit, on_interruption};
pub use progress::ProgressLine;
pub use quantity::{parse_count, parse_seconds, parse_size};
pub use terminal::{
    exit_with_usage, has_reader, print_diagnostic, print_note, print_styled, print_warnings,
    standard_output, write_stdout,
};
pub use warnings::{deny_warnings, has_denied_warning, printed_warnings};
