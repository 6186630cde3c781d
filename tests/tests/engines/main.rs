//! Every engine against the reference semantics, on seeded random instances.

mod alternating;
mod backward;
mod certificates;
mod decide;
mod explanations;
mod forward;
mod monitor;
mod output;
mod symbolic;
mod witnesses;
mod work;
