//! Every engine against the reference semantics, on seeded random instances.

mod backward;
mod forward;
