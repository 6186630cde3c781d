//! Every engine against the reference semantics, on seeded random instances.

mod alternating;
mod backward;
mod forward;
mod witnesses;
