//! Spells the options that the libraries name as the programs' flags.

use nfer_base::{OptionMention, respell};

/// The flag for an option, with its value as a shell needs it.
pub fn as_flag(option: OptionMention) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_.,:/+%…".contains(c);
    match (option.name, option.value) {
        ("minimal", Some("false")) => "--full".to_owned(),
        (name, None) => format!("--{name}"),
        (name, Some(value)) if value.chars().all(is_plain) => format!("--{name} {value}"),
        (name, Some(value)) => format!("--{name} '{}'", value.replace('\'', r"'\''")),
    }
}

/// A library's text, with flags for the options that it names.
pub fn with_flags(text: impl ToString) -> String {
    respell(&text.to_string(), as_flag)
}
