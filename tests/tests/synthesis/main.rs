//! `example` and `compare`, against the reference semantics on traces that are simply tried.

mod arithmetic;
mod cases;
mod random;
mod traces;
