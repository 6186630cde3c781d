//! What a caller may ask of a monitor.

use nfer_base::Budget;
use nfer_base::text::composed;

use super::Lateness;
use crate::forward::Tuning;

/// What a [`Monitor`](super::Monitor) watches for. By default: every derived name, in a stream that
/// is in order.
#[derive(Clone, Debug, Default)]
pub struct MonitorOptions {
    pub(super) lateness: Lateness,
    pub(super) only: Option<Vec<String>>,
    pub(super) target: Option<String>,
    pub(super) budget: Budget,
    pub(super) tuning: Option<Tuning>,
}

impl MonitorOptions {
    /// Lets a row start this long before the latest start so far.
    #[must_use]
    pub fn lateness(self, lateness: Lateness) -> MonitorOptions {
        MonitorOptions { lateness, ..self }
    }

    /// Gives only the intervals of these names. Rules that cannot affect them are not run.
    #[must_use]
    pub fn only(self, names: impl IntoIterator<Item = impl AsRef<str>>) -> MonitorOptions {
        let names = names.into_iter().map(|name| composed(name.as_ref()).into_owned());
        MonitorOptions { only: Some(names.collect()), ..self }
    }

    /// Has [`Monitor::found`](super::Monitor::found) give the first interval of this name.
    #[must_use]
    pub fn target(self, name: &str) -> MonitorOptions {
        MonitorOptions { target: Some(composed(name).into_owned()), ..self }
    }

    /// Limits what the monitor may spend from its start to its end.
    #[must_use]
    pub fn budget(self, budget: Budget) -> MonitorOptions {
        MonitorOptions { budget, ..self }
    }
}

/// Sets the engine's thresholds, for tests.
#[must_use]
pub fn tuned(options: MonitorOptions, tuning: Tuning) -> MonitorOptions {
    MonitorOptions { tuning: Some(tuning), ..options }
}
