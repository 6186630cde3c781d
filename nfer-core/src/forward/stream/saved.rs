//! All that a stream keeps between two steps, in a form that can be stored.

use std::collections::BTreeMap;

use nfer_base::cell::{Cell, Heap};
use nfer_base::interval::{Rank, Symbol, Time};
use nfer_base::timeline::Timeline;
use nfer_lang::program::Program;
use serde::{Deserialize, Serialize};

use super::{Stored, Stream};
use crate::forward::rows::{CELLS, Rows};

const OF_OPERANDS: [[&str; 2]; 2] = [["left", "new left"], ["right", "new right"]];
const OF_HOLDBACK: [&str; 4] = ["final", "early", "open", "minimal periods"];
const OF_NAME: [&str; 3] = ["recent", "printed", "queued"];

/// The rows of every rule and every name.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedStream {
    /// The tables that have rows, under titles such as `rule 2: left`.
    tables: BTreeMap<String, Table>,
    /// The names that have had events.
    with_events: Vec<String>,
    /// In line order, the number of events at each timestamp. It gives the rows' times their
    /// meaning.
    timeline: Vec<(Time, Rank)>,
}

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Table {
    keys: Vec<String>,
    /// The start and the end of each row in turn, and likewise its values.
    times: Vec<u64>,
    values: Vec<Option<Stored>>,
}

impl Table {
    fn of(rows: &Rows, heap: &Heap) -> Table {
        let cells = rows.iter().flat_map(|row| &row[CELLS..]);
        Table {
            keys: rows.keys.iter().map(|key| key.to_string()).collect(),
            times: rows.iter().flat_map(|row| &row[..CELLS]).copied().collect(),
            values: cells.map(|&word| heap.value(Cell(word)).map(Stored)).collect(),
        }
    }

    /// The rows, unless they have other keys than these.
    fn rows(self, keys: &[Symbol], heap: &Heap) -> Option<Rows> {
        let (mut rows, mut values) = (Rows::of_keys(keys), self.values.iter());
        let (periods, []) = self.times.as_chunks::<CELLS>() else { return None };
        for period in periods {
            rows.words.extend(period);
            for _ in keys {
                rows.words
                    .push(values.next()?.as_ref().map_or(Cell::ABSENT, |it| heap.cell(&it.0)).0);
            }
        }
        self.keys.iter().map(String::as_str).eq(keys.iter().map(|key| &**key)).then_some(rows)
    }
}

impl Stream {
    pub fn save(&self, program: &Program) -> SavedStream {
        let mut saved = SavedStream::default();
        let mut add = |owner: String, titles: &[&str], tables: &[Rows]| {
            for (title, rows) in titles.iter().zip(tables).filter(|(_, rows)| rows.len() > 0) {
                saved.tables.insert(format!("{owner}: {title}"), Table::of(rows, self.heap()));
            }
        };
        for (id, node) in self.nodes.iter().enumerate() {
            let Some(node) = node else { continue };
            for (stock, titles) in node.stocks.iter().zip(OF_OPERANDS) {
                add(format!("rule {id}"), &titles, &stock.saved());
            }
            node.holdback
                .iter()
                .for_each(|it| add(format!("rule {id}"), &OF_HOLDBACK, &it.saved()));
        }
        for (id, channel) in self.channels.iter().enumerate() {
            add(format!("name {id}"), &OF_NAME, &channel.saved());
        }
        let with_events = program.names().ids().filter(|name| self.channels[name.0].has_events);
        saved.with_events = with_events.map(|it| program.names().text(it).to_string()).collect();
        saved.timeline = self.environment.timeline.iter().flat_map(Timeline::counts).collect();
        saved
    }

    /// Fills a stream that has taken no step. Returns `None` if the tables do not fit its rules.
    pub fn restore(&mut self, program: &Program, saved: SavedStream) -> Option<()> {
        let SavedStream { mut tables, with_events, timeline } = saved;
        if let Some(own) = &mut self.environment.timeline {
            *own = timeline.is_sorted().then(|| Timeline::from_iter(timeline))?;
        }
        let (environment, heap) = (&self.environment, &*self.environment.heap);
        // Saving the still empty stream gives empty tables with the right keys. This fills them,
        // and so checks the stored keys.
        let mut fill = |owner: String, titles: &[&str], empty: &mut [Rows]| {
            for (title, rows) in titles.iter().zip(empty) {
                if let Some(table) = tables.remove(&format!("{owner}: {title}")) {
                    *rows = table.rows(&rows.keys, heap)?;
                }
            }
            Some(())
        };
        for (id, node) in self.nodes.iter_mut().enumerate() {
            let Some(node) = node else { continue };
            for (stock, titles) in node.stocks.iter_mut().zip(OF_OPERANDS) {
                let mut rows = stock.saved();
                fill(format!("rule {id}"), &titles, &mut rows)?;
                stock.restore(rows, environment).ok()?;
            }
            if let Some(holdback) = &mut node.holdback {
                let mut rows = holdback.saved();
                fill(format!("rule {id}"), &OF_HOLDBACK, &mut rows)?;
                holdback.restore(rows, &environment.context([&Rows::default(); 2]));
            }
        }
        for (name, channel) in program.names().ids().zip(&mut self.channels) {
            let mut rows = channel.saved();
            fill(format!("name {}", name.0), &OF_NAME, &mut rows)?;
            channel
                .restore(rows, with_events.iter().any(|it| **it == **program.names().text(name)));
        }
        tables.is_empty().then_some(())
    }
}
