//! Reads traces.
//!
//! The bytes are unpacked and decoded (`input`), and the format is found from the first lines
//! (`detect`). The text is cut into pieces, which are read in parallel (`pieces`) and joined in
//! order (`reader`). Last, the times that depend on other pieces are filled in (`settle`).
//!
//! These terms are used throughout:
//!
//! - A *record* is the text of one row or message: a line, a row of a table, or a JSON object.
//! - A *piece* is a run of whole records, and a *batch* is what was read from one piece.
//! - A *raw log* is free text, of which patterns make events.
//! - A *mark* records a time that cannot be turned into ticks yet. To *settle* it is to do so.
//! - A *stray* is a line dated over a day from both its neighbours, and not between them.
//! - Rows are *stowed* when they are moved to a temporary file.

mod batch;
mod cells;
mod columns;
mod context;
mod detect;
mod fault;
mod file;
mod format;
pub mod frame;
mod header;
mod input;
mod json;
mod json_object;
pub mod live;
mod log;
mod marks;
mod merged;
mod options;
mod overview;
mod pieces;
mod pipe;
mod quick;
mod reader;
mod recent;
mod rows;
mod settings;
mod settle;
mod signs;
mod skipped;
mod sources;
mod spelling;
mod split;
mod stowed;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod totals;
mod values;

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::sync::Arc;

pub use fault::TraceError;
use file::File;
pub use live::Batches;
pub(crate) use log::{FILE_KEY, LINE_KEY};
use nfer_base::Diagnostic;
use nfer_base::budget::Meter;
use nfer_base::cell::Heap;
use nfer_base::suggest::did_you_mean;
use nfer_base::wording::cited;
pub use options::{InputFormat, TraceOptions};
pub(crate) use overview::Overview;
pub(crate) use pieces::Tuning;
use reader::Reader;
pub(crate) use settle::{BY_EARLIER_LINES, Timing};
use sources::Source;
pub use sources::{PACKED, SourceBlock, with_source};
pub(crate) use stowed::{KeptLines, Stowed};
pub(crate) use time::{EPOCH, SECOND};
pub use time::{TimeFormat, TimeUnit, Zone};

use crate::block::Block;
use crate::stow::{Scratch, Totals};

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
    pub(crate) overviews: Vec<Overview>,
    /// If the rows are too many for `blocks`: where they are stowed, and their counts.
    pub(crate) stowed: Option<Stowed>,
    pub(crate) totals: Option<Totals>,
}

impl Contents {
    /// The rows of these files, with how they were read.
    fn of(files: Vec<File>, options: &TraceOptions, sources: &[&Source]) -> Contents {
        let batches = files.iter().flat_map(|file| &file.batches);
        Contents {
            files: files.iter().map(|file| file.name.clone()).collect(),
            excerpt_bytes: batches.map(|batch| batch.excerpt_bytes).sum(),
            overviews: files.iter().map(Overview::of).collect(),
            blocks: files
                .into_iter()
                .flat_map(|file| file.batches)
                .flat_map(|batch| batch.blocks)
                .filter(|block| !block.is_empty())
                .collect(),
            settings: options.settings(),
            matched: options.patterns_matched(sources),
            ..Contents::default()
        }
    }
}

/// Reads files, each with the name that messages call it by, as one trace.
pub(crate) fn read(
    files: Vec<(String, impl Read + Send)>,
    options: &TraceOptions,
    tuning: Tuning,
) -> Result<Contents, TraceError> {
    read_into(files, options, tuning, None)
}

/// Like [`read()`], but stows the rows once they outgrow their share of memory.
pub(crate) fn read_any(
    files: Vec<(String, impl Read + Send)>,
    options: &TraceOptions,
    scratch: &Arc<Scratch>,
) -> Result<Contents, TraceError> {
    // Each stowed piece leaves a little in memory, so a large input is cut into larger pieces.
    let piece = if scratch.is_modest() { Tuning::USUAL.piece } else { scratch.part().div_ceil(2) };
    read_into(files, options, Tuning { piece, ..Tuning::USUAL }, Some(scratch))
}

fn read_into(
    files: Vec<(String, impl Read + Send)>,
    options: &TraceOptions,
    tuning: Tuning,
    scratch: Option<&Arc<Scratch>>,
) -> Result<Contents, TraceError> {
    let (meter, heap, are_several) =
        (Meter::start(&options.budget), Heap::default(), files.len() > 1);
    let blocks = Vec::from_iter(files.iter().map(|(name, _)| options.block_of(name)));
    let mut sources = BTreeMap::new();
    for block in BTreeSet::from_iter(&blocks) {
        sources.insert(block, Source::new(options, *block, are_several, tuning, &meter)?);
    }
    let unused = live::unused_blocks(options, files.iter().map(|(name, _)| &**name));
    let mut reader = Reader::new(are_several, &meter, scratch);
    for ((name, bytes), block) in files.into_iter().zip(&blocks) {
        reader.read(name, bytes, sources[block].context(&heap, &meter))?;
    }
    let mut contents = finish(reader, options, &Vec::from_iter(sources.values()), heap, &meter)?;
    contents.warnings.extend(unused);
    Ok(contents)
}

/// Makes a trace from something other than files, such as a data frame. `feed` gives the reader its
/// batches.
fn read_with(
    options: &TraceOptions,
    clock: time::Clock,
    feed: impl FnOnce(&mut Reader, context::Context) -> Result<(), TraceError>,
) -> Result<Contents, TraceError> {
    let (meter, heap) = (Meter::start(&options.budget), Heap::default());
    let mut source = Source::new(options, None, false, Tuning::USUAL, &meter)?;
    source.clock = clock;
    let mut reader = Reader::new(false, &meter, None);
    feed(&mut reader, source.context(&heap, &meter))?;
    finish(reader, options, &[&source], heap, &meter)
}

/// Makes one trace of all that a reader has read.
fn finish(
    reader: Reader,
    options: &TraceOptions,
    sources: &[&Source],
    heap: Heap,
    meter: &Arc<Meter>,
) -> Result<Contents, TraceError> {
    let scratch = reader.stowing().cloned();
    let (mut files, mut warnings) = reader.finish(&heap)?;
    let timing = settle::settle(&mut files, options, meter)?;
    let unknown_keys = unknown_text_keys(&files, sources);
    let (timing, stowed) =
        settle::break_ties(&mut files, timing, options, meter, scratch.as_deref())?;
    scratch.iter().try_for_each(|scratch| scratch.check())?;
    let own = files
        .iter_mut()
        .flat_map(|File { name, warnings, .. }| warnings.drain(..).map(|it| it.in_file(&*name)));
    warnings.splice(..0, own);
    warnings.extend(unknown_keys);
    Ok(Contents { heap, warnings, timing, stowed, ..Contents::of(files, options, sources) })
}

/// Warns of each name in `text-keys` that no event has. Otherwise a misspelt name would go
/// unnoticed, and the values of the intended key would be read as numbers.
fn unknown_text_keys(files: &[File], sources: &[&Source]) -> Vec<Diagnostic> {
    let wanted = BTreeSet::from_iter(sources.iter().flat_map(|source| &source.options.text_keys));
    let blocks = files.iter().flat_map(File::blocks).take_while(|_| !wanted.is_empty());
    let keys = BTreeSet::from_iter(blocks.flat_map(|block| block.keys().to_vec()));
    let is_unknown = |wanted: &&String| !keys.is_empty() && !keys.contains(wanted.as_str());
    let warn = |wanted: &String| {
        let warning =
            Diagnostic::warning(format!("‹text-keys› names {}, which no event has", cited(wanted)));
        let near = did_you_mean(wanted, keys.iter().map(|key| &**key));
        near.into_iter().fold(warning, Diagnostic::with_help)
    };
    wanted.into_iter().filter(is_unknown).map(warn).collect()
}
