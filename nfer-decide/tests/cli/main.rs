//! Runs the real program.

mod budgets;
mod classify;
mod decide;
mod eval;
#[cfg(unix)]
mod files;
mod support;
mod usage;
mod witnesses;
