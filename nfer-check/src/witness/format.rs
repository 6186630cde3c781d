//! What marks a JSON file as a witness.

/// What the `format` field of every stored witness says.
pub(super) const FORMAT: &str = "nfer-witness";

/// The version that is written, and the newest that is read.
pub(super) const VERSION: u64 = 1;
