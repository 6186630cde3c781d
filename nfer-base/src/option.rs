//! How a message names an option, so that each front end can spell it in its own way.
//!
//! A library writes `‹bound›` or `‹time-unit: us›`. The program turns that into a flag.

/// The options that say how a trace is read. Each may also be a `//!` line of a specification.
pub const READING: &[&str] = &[
    "columns",
    "decimal-mark",
    "encoding",
    "end-column",
    "input-format",
    "line-order",
    "message-column",
    "name",
    "name-column",
    "sequence",
    "since",
    "skip-bad-lines",
    "text-keys",
    "time-column",
    "time-format",
    "time-unit",
    "timezone",
    "trace-end",
    "until",
    "year",
];

/// The options for reading that are either on or off. Naming one without a value turns it on.
pub const SWITCHES: [&str; 3] = ["line-order", "sequence", "skip-bad-lines"];

/// Reads the value of one of the [`SWITCHES`], or gives `None` if it means neither on nor off.
pub fn switch(value: &str) -> Option<bool> {
    match value.to_ascii_lowercase().as_str() {
        "true" | "yes" => Some(true),
        "false" | "no" => Some(false),
        _ => None,
    }
}

/// The other options that a message may name.
const OTHERS: &[&str] = &[
    "alternations",
    "bound",
    "certificate",
    "compat",
    "engine",
    "events",
    "input",
    "integers",
    "lateness",
    "log-steps",
    "max-intervals",
    "max-memory",
    "minimal",
    "module",
    "size",
    "space",
    "target",
    "timeout",
    "with-events",
    "witness",
];

/// An option that a message names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OptionMention<'a> {
    /// The option, in lower case and with hyphens: `time-unit`.
    pub name: &'a str,
    /// The value that the message suggests, or a placeholder for one.
    pub value: Option<&'a str>,
}

/// The text with each option that it names spelt by `spell`.
pub fn respell(text: &str, mut spell: impl FnMut(OptionMention) -> String) -> String {
    let mut parts = text.split('‹');
    let mut spelt = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part.split_once('›').and_then(|(inside, rest)| Some((mention(inside)?, rest))) {
            Some((mention, rest)) => spelt.extend([&spell(mention), rest]),
            None => spelt.extend(["‹", part]),
        }
    }
    spelt
}

/// Reads what stands between `‹` and `›`. Only known options count, since a message may quote a
/// user's text that has these marks too.
fn mention(text: &str) -> Option<OptionMention<'_>> {
    let (name, value) = text.split_once(": ").map_or((text, None), |(a, b)| (a, Some(b)));
    (READING.contains(&name) || OTHERS.contains(&name)).then_some(OptionMention { name, value })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_known_options_are_respelt() {
        let spell = |option: OptionMention| format!("{}={:?}", option.name, option.value);
        assert_eq!(
            respell("‹ give ‹time-unit: us› or ‹bound›, not ‹this›", spell),
            "‹ give time-unit=Some(\"us\") or bound=None, not ‹this›"
        );
    }
}
