//! Turing machines, the source problems of Theorems 3, 4 and 6.

pub(crate) mod aexp;
pub(crate) mod atm;
mod compact;
mod encoding;
mod game;
pub(crate) mod generate;
mod json;
pub(crate) mod machine;
pub(crate) mod ntm;
mod read;
pub(crate) mod runs;
pub(crate) mod simulate;
pub(crate) mod word;
