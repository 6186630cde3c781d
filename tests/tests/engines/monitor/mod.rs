//! The monitor: what it prints, when it prints that, what it keeps, and which rows it leaves out.

mod agreement;
mod lateness;
mod memory;
mod promptness;

use nfer_core::{Interval, Map, Value};

fn event(name: &str, time: u64, id: Value) -> Interval {
    Interval::event(name, time, Map::from_iter([("id", id)]))
}
