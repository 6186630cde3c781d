//! Guards text in a CSV cell, so that neither a spreadsheet nor our own reader takes it for
//! something else.
//!
//! Text that would run as a formula or read as another kind of value gets a leading apostrophe, the
//! *guard*. The reader drops an apostrophe only where the writer would have put one, so `'tis` is
//! safe.

use std::borrow::Cow;

use nfer_base::text::quote::{quoted, unquoted};
use nfer_base::text::scalar::Kind;
use nfer_base::text::unpadded;

use super::number::is_number;

/// Whether a cell cannot hold the text as it is, so that it needs JSON's escapes.
fn needs_escapes(text: &str) -> bool {
    unpadded(text).len() < text.len() || text.bytes().any(|byte| byte < b' ' && byte != b'\n')
}

fn needs_apostrophe(text: &str) -> bool {
    let bare = text.trim_start_matches('\'');
    bare.is_empty()
        || bare.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        || (bare.starts_with('"') && bare.len() < text.len())
        || Kind::of(bare) != Kind::Str
        || is_number(bare)
}

/// The contents of the cell that holds a text.
pub(crate) fn guarded(text: &str) -> Cow<'_, str> {
    if needs_escapes(text) {
        format!("'{}", quoted(text)).into()
    } else if needs_apostrophe(text) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// The text that a cell holds, if the cell is guarded.
#[inline]
pub(crate) fn unguarded(cell: &str) -> Option<Cow<'_, str>> {
    let rest = cell.strip_prefix('\'')?;
    if rest.starts_with('"') {
        return unquoted(rest).ok().filter(|text| needs_escapes(text));
    }
    needs_apostrophe(rest).then_some(rest.into())
}

/// The prefix for the heading of a key that would otherwise be taken for another column, as in
/// `map.name`.
pub(crate) const KEY_PREFIX: &str = "map.";

/// The columns that come before the keys in the CSV that we write.
pub(crate) const OWN_COLUMNS: [&str; 3] = ["name", "start", "end"];
