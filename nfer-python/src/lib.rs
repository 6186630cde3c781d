//! The extension module `nfer_decide._native`.
//!
//! It is thin: it takes arguments that the Python side has already checked, and does the work
//! without the GIL. What users call is in `../python/nfer_decide`.
#![cfg(feature = "extension")]

mod arrow_in;
mod arrow_out;
mod cluster;
mod decision;
mod evidence;
mod failure;
mod monitor;
mod pool;
mod records;
mod reductions;
mod specification;
mod suite;
mod synthesis;
mod trace;
mod work;

/// The engines' tables grow and are freed quickly, which the system's allocator makes costly.
#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The compiled part of `nfer_decide`. Any release may change it.
#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        cluster::Cluster,
        decision::{Decision, decide, page},
        evidence::Evidence,
        monitor::Monitor,
        pool::{Pool, evaluate},
        reductions::Problem,
        specification::{Source, Specification},
        suite::suite,
        synthesis::Synthesis,
        trace::{Reader, Trace},
        work::Budget,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

/// Calls a builder's method if its argument was given.
fn set<B, V>(builder: B, value: Option<V>, method: impl FnOnce(B, V) -> B) -> B {
    match value {
        Some(value) => method(builder, value),
        None => builder,
    }
}
