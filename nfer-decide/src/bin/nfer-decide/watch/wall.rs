//! `--clock wall`: the trace's time, carried on by the machine's clock while no line comes.

use std::time::{Duration, Instant};

use nfer_core::{Diagnostic, Trace};

#[derive(Default)]
pub struct WallClock {
    /// The latest time in the trace, when its line came, and the length of a tick.
    latest: Option<(u64, Instant, Duration)>,
    /// Whether some time has been finer than a second, or was no date.
    is_fine: bool,
}

impl WallClock {
    /// Sets the clock by a batch that has just come.
    pub fn observe(&mut self, batch: &Trace) -> Result<(), Diagnostic> {
        let tick = match batch.tick() {
            Some(tick) => tick.duration(),
            None if batch.is_empty() => return Ok(()),
            None => {
                return Err(Diagnostic::error(
                    "--clock wall needs the length of a tick, which is unknown",
                )
                .with_help(
                    "say what the trace's times count, as in --time-format s or --time-format ms",
                ));
            }
        };
        self.is_fine |= !batch.has_dates() || !batch.end().is_multiple_of(ticks_per_second(tick));
        if self.latest.is_none_or(|(time, ..)| batch.end() > time) {
            self.latest = Some((batch.end(), Instant::now(), tick));
        }
        Ok(())
    }

    /// The time that a line written now would have.
    pub fn now(&self) -> Option<u64> {
        let (time, came, tick) = self.latest?;
        let now = time.saturating_add((came.elapsed().as_nanos() / tick.as_nanos()) as u64);
        // A log that writes whole seconds gives each line the second that has begun.
        Some(if self.is_fine { now } else { now - now % ticks_per_second(tick) })
    }
}

fn ticks_per_second(tick: Duration) -> u64 {
    (Duration::from_secs(1).as_nanos() / tick.as_nanos()).max(1) as u64
}
