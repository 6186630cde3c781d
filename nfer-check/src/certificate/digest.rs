//! Digests of the inputs. They only tell early that an input has changed, so they need not be
//! hard to forge.

use nfer_base::cell::Cell;
use nfer_base::{Source, Value};
use nfer_trace::Trace;
use nfer_trace::rows::Events;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, expecting = "an object with `specification` and `trace`")]
pub struct Digests {
    pub specification: String,
    pub trace: String,
}

impl Digests {
    /// The specification's digest ignores the style of line ends. The trace's digest is of the
    /// events as they were read, in any order, so it does not depend on the file's format.
    pub fn of(specification: &Source, trace: &Trace) -> Digests {
        let lines = specification.text().lines();
        let text = lines.fold(0, |digest, line| xxh3_64_with_seed(line.as_bytes(), digest));
        Digests {
            specification: format!("{text:016x}"),
            trace: format!("{:016x}", of_trace(trace)),
        }
    }
}

fn mixed(word: u64, seed: u64) -> u64 {
    xxh3_64_with_seed(&word.to_le_bytes(), seed)
}

fn of_value(value: Option<Value>, key: u64) -> u64 {
    match value {
        None => 0,
        Some(Value::Int(int)) if let Some(small) = int.to_i64() => mixed(small as u64, key),
        Some(Value::Str(text)) => xxh3_64_with_seed(text.as_bytes(), key ^ 1),
        Some(other) => xxh3_64_with_seed(other.to_string().as_bytes(), key ^ 2),
    }
}

fn of_trace(trace: &Trace) -> u64 {
    let (events, mut sum) = (Events::of(trace), 0_u64);
    for block in trace.names().flat_map(|name| events.blocks(name)) {
        let name = xxh3_64(block.name().as_bytes());
        let keys: Vec<u64> = block.keys().iter().map(|key| xxh3_64(key.as_bytes())).collect();
        for (number, row) in block.rows().enumerate() {
            let entry = |(&key, &cell): (&u64, &u64)| match Cell(cell).as_short_string() {
                Some((bytes, length)) => xxh3_64_with_seed(&bytes[..length], key ^ 1),
                None => of_value(events.heap().value(Cell(cell)), key),
            };
            let rank = events.timeline().map_or(0, |_| block.places(number).start.rank.into());
            let map = keys.iter().zip(&row[2..]).map(entry).fold(rank, u64::wrapping_add);
            sum = sum.wrapping_add(mixed(map, mixed(row[1], mixed(row[0], name))));
        }
    }
    sum
}
