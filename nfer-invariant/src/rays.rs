//! Rays: cycles that occur in the derivations of the samples, and that can be taken many times.
//!
//! The cycles in `moves` visit no part twice, so they miss one that takes a lock, counts and gives
//! the lock back, all within one part. The samples' own derivations show such cycles.

use foldhash::HashMap;
use nfer_base::{Int, Limit};

use crate::question::Context;
use crate::samples::{LONGEST_CYCLE, Lap, Samples};

/// How many samples are looked at, and how many rays are kept.
const SAMPLES_SCANNED: usize = 2000;
const MOST_RAYS: usize = 64;
/// How often a cycle with the same strides is examined before it is given up.
const MOST_TRIES: usize = 3;
/// A number with more bits than this is too far to be reached by single steps.
pub const NEAR_BITS: u64 = 6;

pub struct Ray {
    /// A sample from which the cycle is known to be possible for many laps.
    pub start: usize,
    /// What each column gains on a lap.
    pub strides: Vec<Int>,
    pub lap: Lap,
}

#[derive(Default)]
pub struct Rays {
    pub found: Vec<Ray>,
    scanned: usize,
    /// How often each list of strides has been tried. One that gives a ray is not tried again.
    tries: HashMap<Vec<Int>, usize>,
}

impl Rays {
    /// Looks for cycles that end in the samples which are new since the last call.
    pub fn scan(&mut self, context: &Context, samples: &Samples) -> Result<(), Limit> {
        let end = samples.len().min(SAMPLES_SCANNED);
        for to in std::mem::replace(&mut self.scanned, end)..end {
            for from in samples
                .chain(to)
                .skip(1)
                .take(LONGEST_CYCLE)
                .filter(|&from| samples[from].name == samples[to].name)
            {
                let (first, second) = (&samples[from].point, &samples[to].point);
                (context.spend)(2 * first.len() as u64)?;
                let strides =
                    Vec::from_iter(second.iter().zip(first).map(|(second, first)| second - first));
                // A count that is low and falls is likely to end the cycle, so it is not worth a closer look.
                let runs_out = |(value, stride): (&Int, &Int)| {
                    stride.is_negative() && !value.is_negative() && value.bits() <= NEAR_BITS
                };
                if self.found.len() == MOST_RAYS || second.iter().zip(&strides).any(runs_out) {
                    continue;
                }
                let tries = self.tries.entry(strides.clone()).or_default();
                *tries += 1;
                if *tries <= MOST_TRIES
                    && let Some(laps) = samples.laps(from, to)?
                    && laps.most().is_none_or(|most| most.bits() > NEAR_BITS)
                    && let Some(lap) = samples.lap(from, to)
                {
                    *tries = MOST_TRIES;
                    self.found.push(Ray { start: from, strides, lap });
                }
            }
        }
        Ok(())
    }
}
