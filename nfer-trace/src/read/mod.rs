//! Reads traces: bytes are unpacked and decoded, the format is found from the first lines, and
//! pieces of whole records are read in parallel and joined in order.

mod cells;
mod columns;
mod detect;
mod fault;
mod header;
mod json;
mod json_object;
mod options;
mod pieces;
mod pipe;
mod quick;
mod rows;
mod signs;
mod spelling;
mod table;
#[cfg(test)]
mod tests;
mod time;

use std::io::Read;

pub use fault::TraceError;
pub use options::{InputFormat, TimeFormat, TraceOptions};
pub(super) use pieces::Tuning;
use pieces::{Input, read_all};
use rows::Batch;
use signs::Sign;
pub use time::TimeUnit;

use super::block::Block;
use nfer_base::Diagnostic;
use nfer_base::cell::Heap;
use nfer_base::interval::Time;
use nfer_base::text::utf8_stream;

/// All that a file holds.
#[derive(Default)]
pub(super) struct Contents {
    pub(super) heap: Heap,
    pub(super) blocks: Vec<Block>,
    pub(super) warnings: Vec<Diagnostic>,
    /// The length of a tick, if the times were dates.
    pub(super) date_unit: Option<TimeUnit>,
    pub(super) tick: Option<TimeUnit>,
    /// The end that the options give.
    pub(super) end: Option<Time>,
}

/// Reads a whole file, which messages call `file`.
pub(super) fn read(
    file: &str,
    bytes: impl Read + Send,
    options: &TraceOptions,
    tuning: Tuning,
) -> Result<Contents, TraceError> {
    let (stream, surely_utf8) = utf8_stream(bytes, options.encoding)
        .map_err(|error| Diagnostic::unreadable(file, &error))?;
    let mut input = Input { stream, surely_utf8, ahead: Vec::new(), ended: false };
    let (format, mut whole) =
        detect::detect(&mut input, options, tuning).map_err(|error| error.in_file(file))?;
    let heap = Heap::default();

    for batch in read_all(input, &*format, &heap, options, tuning) {
        match batch {
            Ok(batch) => append(&mut whole, batch),
            Err(TraceError::Invalid(error)) => {
                return Err(moved_down(error, whole.line_ends).in_file(file).into());
            }
            Err(exhausted) => return Err(exhausted),
        }
    }
    let unit = options.clock().tick;
    let scaled = options.time_format.is_none() && !options.clock().counts_ticks();
    let doubts = whole.signs.judge(unit.is_some(), scaled);
    whole.warnings.extend(doubts.map_err(|error| error.in_file(file))?);
    let warnings = whole.warnings.into_iter().map(|warning| warning.in_file(file)).collect();
    let has_dates = whole.signs.has(Sign::LocalDate) || whole.signs.has(Sign::ZonedDate);
    let date_unit = has_dates.then(|| unit.unwrap_or(TimeUnit::OF_DATES));
    let tick = unit.or(date_unit);
    let end = match &options.trace_end {
        Some(text) => {
            let (end, sign) = time::ticks(text, options.clock())?;
            let latest = whole.blocks.iter().flat_map(Block::rows).map(|row| row[1]).max();
            if tick.is_none() && latest.is_some() && sign != Sign::WholeTime {
                let message = "‹trace-end› is a date, but the trace's times are numbers";
                return Err(Diagnostic::error(message).into());
            }
            if let Some(latest) = latest.filter(|&latest| latest > end) {
                let message = format!("‹trace-end› is {end}, before the latest event at {latest}");
                return Err(Diagnostic::error(message).in_file(file).into());
            }
            Some(end)
        }
        None => None,
    };
    Ok(Contents { heap, blocks: whole.blocks, warnings, date_unit, tick, end })
}

fn append(whole: &mut Batch, mut next: Batch) {
    next.blocks.iter_mut().for_each(|block| block.shift_lines(whole.line_ends));
    whole.blocks.append(&mut next.blocks);
    whole.signs.absorb(next.signs, whole.line_ends);
    for warning in next.warnings {
        // Warnings with the same advice have the same cause, so the first is enough.
        if whole.warnings.iter().all(|earlier| earlier.help() != warning.help()) {
            whole.warnings.push(moved_down(warning, whole.line_ends));
        }
    }
    whole.line_ends += next.line_ends;
}

fn moved_down(diagnostic: Diagnostic, lines: usize) -> Diagnostic {
    match diagnostic.line() {
        Some(line) => diagnostic.on_line(line + lines),
        None => diagnostic,
    }
}
