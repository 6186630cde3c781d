//! Values and source text, cut to a length that a page can show.

use nfer_core::Value;

const MOST_CHARACTERS: usize = 2000;
/// Finding the digits of a larger number takes noticeable time.
const MOST_BITS: u64 = 1 << 17;

/// The text or, if it is very long, its two ends and how much lies between them.
pub(super) fn clipped(text: &str) -> String {
    let length = text.chars().count();
    if length <= MOST_CHARACTERS {
        return text.to_owned();
    }
    let kept = MOST_CHARACTERS / 10;
    let head: String = text.chars().take(kept).collect();
    let tail: String = text.chars().skip(length - kept).collect();
    format!("{head} … ({} more characters) … {tail}", length - 2 * kept)
}

pub(super) fn value_text(value: &Value) -> String {
    match value {
        Value::Int(int) if int.bits() > MOST_BITS => format!("(a number of {} bits)", int.bits()),
        _ => clipped(&value.to_string()),
    }
}
