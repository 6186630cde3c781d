//! `--clock wall`: the trace's time, carried on by the machine's clock while no line comes.

use std::time::{Duration, Instant, SystemTime};

use nfer_core::{Diagnostic, Trace};
use serde::{Deserialize, Serialize};

#[derive(Debug, Default)]
pub struct WallClock {
    /// The latest time in the trace, and when its line came.
    latest: Option<(u64, Instant)>,
    /// How much longer ago that was, if it was in an earlier run.
    earlier: Duration,
    /// When this run took the clock over from an earlier one.
    restored: Option<SystemTime>,
    tick: Option<Duration>,
    /// Whether some time has been finer than a second, or was no date.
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

    /// The clock has run on while the monitor was down.
    pub fn restore(&mut self, SavedClock { time, came, is_fine }: SavedClock) {
        (self.latest, self.is_fine) = (Some((time, Instant::now())), is_fine);
        self.restored = Some(SystemTime::now());
        self.earlier = since_1970().saturating_sub(Duration::from_millis(came));
    }

    /// Sets the clock by a batch that has just come. Lines that were `written` while the monitor was down
    /// count from then.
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
        // A log that writes whole seconds gives each line the second that has begun.
        Some(if self.is_fine { now } else { now - now % ticks_per_second(tick) })
    }
}

fn since_1970() -> Duration {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}

fn ticks_per_second(tick: Duration) -> u64 {
    (Duration::from_secs(1).as_nanos() / tick.as_nanos()).max(1) as u64
}
