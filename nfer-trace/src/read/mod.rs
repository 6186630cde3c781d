//! Reads traces: bytes are unpacked and decoded, the format is found from the first lines, pieces
//! of whole records are read in parallel and joined in order, and their times are settled.

mod batches;
mod cells;
mod columns;
mod detect;
mod fault;
mod file;
pub mod frame;
mod header;
mod input;
mod json;
mod json_object;
mod log;
mod marks;
mod merged;
mod options;
mod pieces;
mod pipe;
mod quick;
mod recent;
mod rows;
mod settings;
mod settle;
mod signs;
mod spelling;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod totals;
mod values;

use std::io::Read;

pub use batches::Batches;
pub use fault::TraceError;
use file::{File, Reader};
use log::Patterns;
pub(crate) use log::{FILE_KEY, LINE_KEY};
pub use options::{InputFormat, TraceOptions};
pub(crate) use pieces::Tuning;
pub(crate) use settle::Timing;
pub(crate) use time::{EPOCH, SECOND};
pub use time::{TimeFormat, TimeUnit, Zone};

use crate::block::Block;
use nfer_base::Diagnostic;
use nfer_base::budget::Meter;
use nfer_base::cell::Heap;
use nfer_base::suggest::did_you_mean;
use nfer_base::text::cited;

/// All that the files hold.
#[derive(Default)]
pub(crate) struct Contents {
    pub(crate) files: Vec<String>,
    pub(crate) heap: Heap,
    pub(crate) blocks: Vec<Block>,
    /// The memory that the kept lines take.
    pub(crate) excerpt_bytes: usize,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) timing: Timing,
    pub(crate) settings: Vec<(&'static str, String)>,
    /// For each pattern, whether it matched a line.
    pub(crate) matched: Vec<bool>,
}

impl Contents {
    /// The rows of these files, with how they were read.
    fn of(files: Vec<File>, options: &TraceOptions, patterns: Option<&Patterns>) -> Contents {
        let batches = files.iter().flat_map(|file| &file.batches);
        Contents {
            files: files.iter().map(|file| file.name.clone()).collect(),
            excerpt_bytes: batches.map(|batch| batch.excerpt_bytes).sum(),
            blocks: files
                .into_iter()
                .flat_map(|file| file.batches)
                .flat_map(|batch| batch.blocks)
                .collect(),
            settings: options.settings(),
            matched: patterns.map_or(Vec::new(), Patterns::have_matched),
            ..Contents::default()
        }
    }
}

/// Reads files, each with the name that messages call it by, as one trace.
pub(crate) fn read(
    sources: Vec<(String, impl Read + Send)>,
    options: &TraceOptions,
    tuning: Tuning,
) -> Result<Contents, TraceError> {
    read_with(options, options.clock(), sources.len() > 1, tuning, |reader, _| {
        sources.into_iter().try_for_each(|(name, bytes)| reader.read(name, bytes))
    })
}

/// Makes one trace of all that `feed` has the reader read.
fn read_with(
    options: &TraceOptions,
    clock: time::Clock,
    are_several: bool,
    tuning: Tuning,
    feed: impl FnOnce(&mut Reader, rows::Context) -> Result<(), TraceError>,
) -> Result<Contents, TraceError> {
    options.check()?;
    let (meter, heap) = (Meter::start(&options.budget), Heap::default());
    let patterns = (!options.patterns.is_empty())
        .then(|| Patterns::new(options, are_several, tuning.shortcut))
        .transpose()?;
    let context = rows::Context {
        options,
        clock: &clock,
        patterns: patterns.as_ref(),
        heap: &heap,
        meter: &meter,
        tuning,
    };
    let mut reader = Reader::new(context, are_several);
    feed(&mut reader, context)?;
    let (mut files, mut warnings) = reader.finish()?;
    let timing = settle::settle(&mut files, clock.clone(), options, &meter, &mut warnings)?;
    warnings.extend(unknown_text_keys(&files, options));
    let contents = Contents::of(files, options, patterns.as_ref());
    Ok(Contents { heap, warnings, timing, ..contents })
}

/// A slip in such a key would leave its values numbers, and say nothing.
fn unknown_text_keys(files: &[File], options: &TraceOptions) -> Vec<Diagnostic> {
    let keys = || files.iter().flat_map(File::blocks).flat_map(Block::keys).map(|key| &**key);
    let is_unknown = |wanted: &&String| keys().next().is_some() && keys().all(|key| key != *wanted);
    let warn = |wanted: &String| {
        let warning =
            Diagnostic::warning(format!("‹text-keys› names {}, which no event has", cited(wanted)));
        let near = did_you_mean(wanted, keys().collect::<foldhash::HashSet<_>>());
        near.into_iter().fold(warning, Diagnostic::with_help)
    };
    options.text_keys.iter().filter(is_unknown).map(warn).collect()
}
