//! `--format table`: results in aligned columns, for people to read.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};

use nfer_base::interval::Symbol;
use nfer_core::frame::Lineage;
use nfer_core::large::Results;
use nfer_core::{Interval, TimeUnit, Value};
use nfer_trace::people::{Calendar, inert};
use unicode_width::UnicodeWidthStr;

/// The widest that a cell makes its column. A longer one overflows, so that one long message does
/// not widen every row.
const WIDEST: usize = 60;

/// How times are shown.
pub struct Spelling {
    /// With a calendar, times are shown as dates, and otherwise as ticks.
    pub calendar: Option<Calendar>,
    /// With the length of a tick, durations are shown with units.
    pub tick: Option<TimeUnit>,
    /// Where the values of each key come from.
    pub lineages: BTreeMap<Symbol, BTreeSet<Lineage>>,
}

pub enum Cell {
    Text(String),
    /// A column of numbers is aligned to the right.
    Number(String),
}

impl Spelling {
    fn time(&self, time: u64) -> Cell {
        self.calendar.map_or(Cell::Number(time.to_string()), |it| Cell::Text(it.date(time)))
    }

    fn duration(&self, ticks: u64) -> Cell {
        Cell::Number(self.tick.map_or(ticks.to_string(), |tick| tick.spell(ticks)))
    }

    /// Shows a value as a time if its key only ever holds timestamps, and likewise as a duration.
    fn timed(&self, key: &str, value: &Value) -> Option<Cell> {
        let (Value::Int(int), sources) = (value, self.lineages.get(key)?) else { return None };
        match sources.first().filter(|_| sources.len() == 1)? {
            Lineage::Timestamp => Some(self.time(int.to_u64()?)),
            Lineage::Duration => Some(self.duration(int.to_u64()?)),
            _ => None,
        }
    }

    fn row(&self, interval: &Interval, keys: &BTreeSet<String>) -> Vec<Cell> {
        let value = |key: &String| match interval.map().get(key) {
            Some(value) if let Some(cell) = self.timed(key, value) => cell,
            Some(Value::Str(text)) if !text.is_empty() => Cell::Text(text.to_string()),
            Some(number @ (Value::Int(_) | Value::Real(_))) => Cell::Number(number.to_string()),
            other => Cell::Text(other.map(Value::to_string).unwrap_or_default()),
        };
        let own = [
            Cell::Text(interval.name().to_owned()),
            self.time(interval.start()),
            self.time(interval.end()),
            self.duration(interval.end() - interval.start()),
        ];
        own.into_iter().chain(keys.iter().map(value)).collect()
    }
}

/// Writes the results with a column for each key that some interval has.
pub fn write_results(
    results: &Results,
    spelling: &Spelling,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut keys = BTreeSet::new();
    results.visit(|pool| {
        pool.intervals().for_each(|it| keys.extend(it.map().iter().map(|(key, _)| key.to_owned())));
        Ok(())
    })?;
    let own = ["name", "start", "end", "duration"];
    let heading =
        |key: &String| if own.contains(&&**key) { format!("map.{key}") } else { key.clone() };
    let headings =
        Vec::from_iter(own.map(str::to_owned).into_iter().chain(keys.iter().map(heading)));
    let rows = |each: Each| {
        results.visit(|pool| pool.intervals().try_for_each(|it| each(spelling.row(&it, &keys))))
    };
    write(&headings, rows, out)
}

/// What is done with each row.
pub type Each<'a> = &'a mut dyn FnMut(Vec<Cell>) -> io::Result<()>;

/// Writes rows under their headings. It calls `rows` twice, first to measure the columns, so that
/// it need not hold the rows.
pub fn write(
    headings: &[String],
    rows: impl Fn(Each) -> io::Result<()>,
    out: &mut dyn Write,
) -> io::Result<()> {
    let shown = |(Cell::Text(text) | Cell::Number(text)): &Cell| inert(text);
    // The width of each column, and whether it holds only numbers.
    let mut columns = Vec::from_iter(headings.iter().map(|heading| (inert(heading).width(), true)));
    rows(&mut |row| {
        for ((width, is_numeric), cell) in columns.iter_mut().zip(&row) {
            *width = shown(cell).width().min(WIDEST).max(*width);
            *is_numeric &= !matches!(cell, Cell::Text(text) if !text.is_empty());
        }
        Ok(())
    })?;
    let mut write_row = |row: Vec<Cell>| {
        let padded = row.iter().map(shown).zip(&columns).map(|(text, &(width, is_numeric))| {
            let padding = " ".repeat(width.saturating_sub(text.width()));
            if is_numeric { padding + &text } else { text + &padding }
        });
        writeln!(out, "{}", Vec::from_iter(padded).join("  ").trim_end())
    };
    write_row(headings.iter().cloned().map(Cell::Text).collect())?;
    rows(&mut write_row)
}
