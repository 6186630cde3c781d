//! How values are spelt and how bytes become text: what reading and writing must agree on.

mod decode;
mod display;
mod encoding;
mod stream;
mod unpack;
mod zeros;

pub mod quote;
pub mod scalar;

use std::borrow::Cow;

pub use decode::{Decoded, count_lines, decode, decode_leniently, with_line_feeds};
pub use display::real_text;
pub use encoding::Encoding;
pub use stream::{Purpose, Utf8Stream, unpacked, utf8_stream};
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// The text in Unicode's composed normal form, so that text that looks the same is the same.
#[inline]
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) {
        text.into()
    } else {
        text.nfc().collect::<String>().into()
    }
}

/// The text without what a reader overlooks or takes for the same: letter case, full-width letters,
/// ligatures, no-break spaces and characters of no width.
pub fn folded(text: &str) -> String {
    let is_visible =
        |c: &char| !matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}');
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    text.nfkc().filter(is_visible).flat_map(char::to_lowercase).collect()
}

/// The letters and digits of a name, [folded]. So `Boot_Start`, `boot-start` and `[BOOTSTART]` have
/// the same gist.
pub fn gist(name: &str) -> String {
    folded(name).replace(|c: char| !c.is_alphanumeric(), "")
}

/// White space, the byte-order mark that joining files leaves inside, and DOS's end-of-file mark.
#[inline]
pub fn is_padding(c: char) -> bool {
    c.is_whitespace() || c == '\u{feff}' || c == '\u{1a}'
}

/// The text without the padding around it.
#[inline]
pub fn unpadded(text: &str) -> &str {
    match text.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] => text,
        _ => text.trim_matches(is_padding),
    }
}

/// Whether a terminal would act on a character, or break or reorder the line at it.
pub fn steers_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
