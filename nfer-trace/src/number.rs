//! Numbers as spreadsheets write them: with a decimal comma, or with the digits in groups.

use nfer_base::text::scalar::is_digits;

/// What stands between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    Point,
    Comma,
}

/// Whether the text starts as a number does. This cheap test rules out most other text.
#[inline]
pub(crate) fn may_be_number(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit() || matches!(c, '-' | '−' | '.' | ','))
}

/// Whether the text is a number under either mark.
pub(crate) fn is_number(text: &str) -> bool {
    may_be_number(text) && (Mark::Point.plain(text).is_some() || Mark::Comma.plain(text).is_some())
}

/// Whether the text is what a spreadsheet makes of a long integer, such as `1.23457E+15`.
pub(crate) fn may_be_rounded(text: &str) -> bool {
    let parts = may_be_number(text).then(|| text.split_once("E+")).flatten();
    parts.is_some_and(|(digits, power)| {
        is_number(digits) && power.parse().is_ok_and(|power: usize| power >= digits.len().max(11))
    })
}

impl Mark {
    /// The number that the text spells under this mark, as the pipe format would spell it.
    pub(crate) fn plain(self, text: &str) -> Option<String> {
        let (mark, group) = if self == Mark::Point { ('.', ',') } else { (',', '.') };
        let unsigned = text.strip_prefix(['-', '−']).unwrap_or(text);
        let (digits, power) = split(unsigned, ['e', 'E']);
        let (whole, fraction) = split(digits, [mark, mark]);
        // Without a fraction or a sign, `12e34` is more likely a piece of a hash.
        let is_power = |power: &str| match power.strip_prefix(['+', '-']) {
            Some(power) => is_digits(power),
            None => fraction.is_some() && is_digits(power),
        };
        let parts = [whole, fraction.unwrap_or("")];
        let is_valid = parts != ["", ""]
            && (whole.is_empty() || is_digits(whole) || is_grouped(whole, group, fraction.is_some()))
            && (parts[1].is_empty() || is_digits(parts[1]))
            && power.is_none_or(is_power)
            // An address such as `192.168.100.200` is not a number.
            && (fraction.is_some() || whole.matches('.').count() != 3)
            && (self == Mark::Point || fraction != Some(""));
        if !is_valid {
            return None;
        }
        let mut plain = String::from(if unsigned.len() < text.len() { "-" } else { "" });
        plain.extend(whole.chars().filter(char::is_ascii_digit));
        if fraction.is_some() || power.is_some() {
            plain.extend([".", parts[1]]);
        }
        plain.extend(power.into_iter().flat_map(|power| ["e", power]));
        Some(plain)
    }
}

fn split(text: &str, marks: [char; 2]) -> (&str, Option<&str>) {
    text.split_once(marks).map_or((text, None), |(before, after)| (before, Some(after)))
}

/// Whether the text is digits in threes, with `group`, an apostrophe or a fixed space between.
/// An ordinary space counts only before a fraction, since it also parts the members of a list.
fn is_grouped(text: &str, group: char, has_fraction: bool) -> bool {
    let space = if has_fraction { ' ' } else { group };
    let mut groups = text.split([group, space, '\'', '’', '\u{a0}', '\u{202f}']);
    groups.next().is_some_and(|head| is_digits(head) && head.len() <= 3 && !head.starts_with('0'))
        && groups.all(|three| three.len() == 3 && is_digits(three))
}
