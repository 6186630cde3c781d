//! What marks a JSON file as a witness.

/// What the `format` field of every stored witness says.
pub(super) const FORMAT: &str = "nfer-witness";

/// The newest version. It adds `clock` and `group`, and is written only where one is needed.
pub(super) const VERSION: u64 = 2;
