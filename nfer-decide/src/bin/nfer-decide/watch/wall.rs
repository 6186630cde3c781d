//! `--clock wall`: the trace's time, carried on by the machine's clock while no line comes.

use std::time::{Duration, Instant, SystemTime};

use nfer_core::{Diagnostic, Trace};
use serde::{Deserialize, Serialize};

#[derive(Debug, Default)]
pub struct WallClock {
    /// The latest time in the trace, and when its line came.
    latest: Option<(u64, Instant)>,
    /// The time to add to that line's age, if it came before this run started.
    earlier: Duration,
    /// When this run restored the clock from a state.
    restored: Option<SystemTime>,
    tick: Option<Duration>,
    /// Whether the log's times may be finer than whole seconds. If not, the clock is rounded down.
    is_fine: bool,
}

/// The latest time in the trace, with the milliseconds since 1970 at which its line came.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedClock {
    time: u64,
    came: u64,
    is_fine: bool,
}

impl WallClock {
    pub fn save(&self) -> Option<SavedClock> {
        let (time, came) = self.latest?;
        let came = since_1970().saturating_sub(came.elapsed() + self.earlier).as_millis() as u64;
        Some(SavedClock { time, came, is_fine: self.is_fine })
    }

    /// Restores a saved clock. The time for which the monitor was down counts as having passed.
    pub fn restore(&mut self, SavedClock { time, came, is_fine }: SavedClock) {
        (self.latest, self.is_fine) = (Some((time, Instant::now())), is_fine);
        self.restored = Some(SystemTime::now());
        self.earlier = since_1970().saturating_sub(Duration::from_millis(came));
    }

    /// Sets the clock by a batch that has just come. `written` is when its file was last modified.
    /// If that was while the monitor was down, the batch counts as having come then.
    pub fn observe(
        &mut self,
        batch: &Trace,
        written: Option<SystemTime>,
    ) -> Result<(), Diagnostic> {
        let tick = match batch.tick() {
            Some(tick) => *self.tick.insert(tick.duration()),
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
            let age =
                written.filter(|&it| Some(it) < self.restored).and_then(|it| it.elapsed().ok());
            self.latest = Some((batch.end(), Instant::now()));
            self.earlier = self.earlier.min(age.unwrap_or_default());
        }
        Ok(())
    }

    /// The time that a line written at this moment would have.
    pub fn at(&self, moment: Instant) -> Option<u64> {
        let ((time, came), tick) = self.latest.zip(self.tick)?;
        let passed = moment.saturating_duration_since(came) + self.earlier;
        let now = time.saturating_add((passed.as_nanos() / tick.as_nanos()) as u64);
        // A log that writes whole seconds stamps a line at 12.9 s with 12, which must not be late.
        Some(if self.is_fine { now } else { now - now % ticks_per_second(tick) })
    }
}

fn since_1970() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

fn ticks_per_second(tick: Duration) -> u64 {
    (Duration::from_secs(1).as_nanos() / tick.as_nanos()).max(1) as u64
}
