//! Line order among several sources.
//!
//! Of the events of one timestamp, those of the first source come first, whenever they are read. So
//! events wait here, and get their places only when every source has passed their timestamp.

use std::collections::BTreeMap;
use std::sync::Arc;

use nfer_base::Interval;
use nfer_base::interval::{Period, Place, Placed, Rank, Time, placed};
use nfer_base::timeline::Timeline;
use nfer_trace::Trace;
use nfer_trace::rows::{Events, trace_of};
use serde::{Deserialize, Serialize};

use super::watermark::LateRows;
use crate::forward::stream::Stored;

/// The key by which sources are sorted in line order: the time of the source's first event, and
/// then its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Precedence(pub Time, pub usize);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Event(String, Vec<(String, Stored)>);

/// The events of one source at one timestamp, in the order of their lines.
type Run = ((Time, Precedence), Vec<Event>);

/// The events that wait for their places, by timestamp and source.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Run>", into = "Vec<Run>")]
pub(super) struct Lineup(BTreeMap<(Time, Precedence), Vec<Event>>);

impl From<Vec<Run>> for Lineup {
    fn from(runs: Vec<Run>) -> Lineup {
        Lineup(runs.into_iter().collect())
    }
}

impl From<Lineup> for Vec<Run> {
    fn from(lineup: Lineup) -> Vec<Run> {
        lineup.0.into_iter().collect()
    }
}

impl Lineup {
    /// Takes the rows of a batch that are not late.
    pub fn add(&mut self, batch: &Trace, late: &LateRows, source: Precedence) {
        let events = Events::of(batch);
        let rows = batch.names().flat_map(|name| events.blocks(name)).flat_map(|block| {
            let in_time = (0..block.rows().len()).filter(|&row| !late.contains(block, row));
            in_time.map(|row| block.interval(row, events.heap()))
        });
        let mut rows = Vec::from_iter(rows);
        rows.sort_by_key(|event| event.places().start);
        for event in rows {
            let map =
                event.map().iter().map(|(key, value)| (key.to_owned(), Stored(value.clone())));
            let run = self.0.entry((event.start(), source)).or_default();
            run.push(Event(event.name().to_owned(), map.collect()));
        }
    }

    /// The earliest time of an event that waits.
    pub fn first(&self) -> Option<Time> {
        Some(self.0.first_key_value()?.0.0)
    }

    pub fn len(&self) -> usize {
        self.0.values().map(Vec::len).sum()
    }

    /// Removes the events whose times are ready, and returns them as a trace in line order.
    pub fn release(&mut self, is_ready: impl Fn(Time) -> bool) -> Option<Trace> {
        let (mut timeline, mut events) = (Timeline::default(), Vec::<Interval>::new());
        while let Some(run) = self.0.first_entry().filter(|run| is_ready(run.key().0)) {
            let ((time, _), run) = run.remove_entry();
            let ranks = timeline.count(time) + 1..;
            timeline.push(time, run.len() as Rank);
            events.extend(run.into_iter().zip(ranks).map(|(Event(name, map), rank)| {
                let (place, map) = (Place { time, rank }, map.into_iter());
                let map = map.map(|(key, value)| (key, value.0)).collect();
                placed(name.into(), Period { start: place, end: place }, map)
            }));
        }
        (!events.is_empty()).then(|| trace_of(events, Some(Arc::new(timeline))))
    }
}
