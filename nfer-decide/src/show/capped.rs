//! Forward evaluation that stops at caps of its own, and keeps what it has derived by then.

use std::sync::Arc;
use std::time::Duration;

use nfer_base::budget::Meter;
use nfer_core::Trace;
use nfer_core::engine::{Aim, Forward, Search};
use nfer_lang::program::{NameId, Program};
use nfer_trace::rows::Events;

/// The caps on an explanation's evaluation, which apply however large the budget is. A *no* from
/// the backward engine may be about a fixed point that no machine can hold. They allow a few
/// seconds of work, and more for a long trace.
const FUEL: u64 = 50_000_000;
const FUEL_PER_EVENT: u64 = 100;
const BYTES: usize = 256 << 20;
const BYTES_PER_BYTE_OF_TRACE: usize = 16;
/// How much fuel is spent between two checks of the caps.
const STRIDE: u64 = 100_000;

/// Evaluates within the caps of an explanation. If it stops early, it also returns the reason.
pub(crate) fn evaluate<'a>(
    program: &'a Program,
    trace: &'a Trace,
    names: &[NameId],
    meter: &Arc<Meter>,
) -> (Forward<'a>, Option<String>) {
    let fuel = FUEL + FUEL_PER_EVENT * trace.len() as u64;
    let bytes = BYTES + BYTES_PER_BYTE_OF_TRACE * Events::of(trace).bytes();
    // The last quarter of the time is left for finding the cause.
    let until = meter.time_left().map_or(Duration::MAX, |left| meter.elapsed() + left / 4 * 3);
    let has_room = |forward: &Forward| forward.bytes() <= bytes && meter.elapsed() < until;
    evaluate_while(program, trace, names, meter, fuel, has_room)
}

/// Evaluates until these names are complete. It stops early, and returns the reason, if the budget
/// or `fuel` runs out or if `has_room` is false.
pub(crate) fn evaluate_while<'a>(
    program: &'a Program,
    trace: &'a Trace,
    names: &[NameId],
    meter: &Arc<Meter>,
    fuel: u64,
    has_room: impl Fn(&Forward) -> bool,
) -> (Forward<'a>, Option<String>) {
    let mut forward = Forward::new(program, trace, Aim::Complete(names), true, meter);
    for _ in 0..fuel / STRIDE {
        match forward.advance(STRIDE) {
            Ok(Some(_)) => return (forward, None),
            Ok(None) if has_room(&forward) => {}
            Ok(None) => break,
            Err(exhausted) => return (forward, Some(exhausted.to_string())),
        }
    }
    let stopped = format!("the limit on work was reached after {} intervals", forward.count());
    (forward, Some(stopped))
}
