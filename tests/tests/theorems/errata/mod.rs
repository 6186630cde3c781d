//! For each misprint, a small case on which the printed version fails and ours holds.
//!
//! The numbers are those of paper-notes.md, which says where the remaining ones are tested.

mod counting;
mod machines;
mod minimality;
mod tqbf;
