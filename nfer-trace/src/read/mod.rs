//! Reads traces: bytes are unpacked and decoded, the format is found from the first lines, pieces
//! of whole records are read in parallel and joined in order, and their times are settled.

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
pub mod live;
mod log;
mod marks;
mod merged;
mod options;
mod overview;
mod pieces;
mod pipe;
mod quick;
mod recent;
mod rows;
mod settings;
mod settle;
mod signs;
mod skipped;
mod sources;
mod spelling;
mod split;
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
use file::{File, Reader};
pub use live::Batches;
pub(crate) use log::{FILE_KEY, LINE_KEY};
pub use options::{InputFormat, TraceOptions};
pub(crate) use overview::Overview;
pub(crate) use pieces::Tuning;
pub(crate) use settle::Timing;
use sources::Source;
pub use sources::SourceBlock;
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
    pub(crate) overviews: Vec<Overview>,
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
    let (meter, heap, are_several) =
        (Meter::start(&options.budget), Heap::default(), files.len() > 1);
    let blocks = Vec::from_iter(files.iter().map(|(name, _)| options.block_of(name)));
    let mut sources = BTreeMap::new();
    for block in BTreeSet::from_iter(&blocks) {
        sources.insert(block, Source::new((options, *block), are_several, tuning, &meter)?);
    }
    let unused = live::unused_blocks(options, files.iter().map(|(name, _)| &**name));
    let mut reader = Reader::new(are_several, &meter);
    for ((name, bytes), block) in files.into_iter().zip(&blocks) {
        reader.read(name, bytes, sources[block].context(&heap, &meter))?;
    }
    let mut contents = finish(reader, options, &Vec::from_iter(sources.values()), heap, &meter)?;
    contents.warnings.extend(unused);
    Ok(contents)
}

/// Makes a trace of what `feed` has the reader read by this clock, from something other than files.
fn read_with(
    options: &TraceOptions,
    clock: time::Clock,
    feed: impl FnOnce(&mut Reader, rows::Context) -> Result<(), TraceError>,
) -> Result<Contents, TraceError> {
    let (meter, heap) = (Meter::start(&options.budget), Heap::default());
    let mut source = Source::new((options, None), false, Tuning::USUAL, &meter)?;
    source.clock = clock;
    let mut reader = Reader::new(false, &meter);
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
    let (mut files, mut warnings) = reader.finish(&heap)?;
    let timing = settle::settle(&mut files, options, meter)?;
    let own = files
        .iter_mut()
        .flat_map(|File { name, warnings, .. }| warnings.drain(..).map(|it| it.in_file(&*name)));
    warnings.splice(..0, own);
    warnings.extend(unknown_text_keys(&files, sources));
    Ok(Contents { heap, warnings, timing, ..Contents::of(files, options, sources) })
}

/// A slip in such a key would leave its values numbers, and say nothing.
fn unknown_text_keys(files: &[File], sources: &[&Source]) -> Vec<Diagnostic> {
    let keys = || files.iter().flat_map(File::blocks).flat_map(Block::keys).map(|key| &**key);
    let is_unknown = |wanted: &&String| keys().next().is_some() && keys().all(|key| key != *wanted);
    let warn = |wanted: &String| {
        let warning =
            Diagnostic::warning(format!("‹text-keys› names {}, which no event has", cited(wanted)));
        let near = did_you_mean(wanted, keys().collect::<foldhash::HashSet<_>>());
        near.into_iter().fold(warning, Diagnostic::with_help)
    };
    let wanted = BTreeSet::from_iter(sources.iter().flat_map(|source| &source.options.text_keys));
    wanted.into_iter().filter(is_unknown).map(warn).collect()
}
