//! Makes the logs of one stream agree on the tick and the years, and reads its tables of facts.

use std::io::Read;

use nfer_base::Diagnostic;

use super::part::Part;
use super::series::Series;
use crate::read::fault::TraceError;
use crate::read::file::File;
use crate::read::options::TraceOptions;
use crate::read::settle::Live;
use crate::read::signs::check_clocks;
use crate::trace::Trace;

/// Fixes the tick and the years of some new logs from their next batches, as reading whole files
/// would. If a log is `settled` already, they take its tick, and the years that put them nearest to
/// it.
///
/// A log whose next batch has no time is passed over.
pub fn agree(
    newcomers: &mut [(&mut Series, &mut Part)],
    settled: Option<&Series>,
) -> Result<(), TraceError> {
    let (mut files, mut timed) = (Vec::new(), Vec::new());
    for (series, part) in newcomers {
        if let Some(file) = series.draft(part, false)?.map(|it| it.file).filter(File::has_times) {
            files.push(file);
            timed.push((series, part));
        }
    }
    let known = settled.map(|series| File {
        name: series.name().to_owned(),
        clock: series.times().clock.clone(),
        signs: series.state.signs.clone(),
        ..File::default()
    });
    let mut all = Vec::from_iter(known.into_iter().chain(files));
    check_clocks(&all)?;
    let files = &mut all[usize::from(settled.is_some())..];
    let mut times = Vec::from_iter(timed.iter_mut().map(|(series, _)| &mut series.state.times));
    Live::agree(&mut times, files, settled.map(Series::times))?;
    for ((_, part), file) in timed.into_iter().zip(files) {
        part.warnings.append(&mut file.warnings);
    }
    Ok(())
}

/// Refuses a log whose options do not allow it to be merged with other logs.
pub fn check_several(series: &Series) -> Result<(), Diagnostic> {
    let (option, help) = match series {
        _ if series.counts_rows() => {
            ("‹time-format: row›", "give the logs' own times, or watch one")
        }
        _ if series.source.options.is_sequenced() => (
            "‹sequence›",
            "use ‹line-order›, which orders the events of one timestamp in any number of logs",
        ),
        _ => return Ok(()),
    };
    let message = format!("with {option}, a monitor cannot merge several logs");
    Err(Diagnostic::error(message).in_file(series.name()).with_help(help))
}

/// A table of facts.
#[derive(Debug)]
pub struct Facts {
    /// Its rows.
    pub table: Trace,
    /// The names that it holds or, if it is empty, would hold.
    pub names: Vec<String>,
}

/// Reads a table of facts whole.
pub fn facts(series: &Series, bytes: impl Read + Send) -> Result<Facts, TraceError> {
    let options =
        TraceOptions { sources: Vec::new(), trace_end: None, ..series.source.options.clone() };
    let table = Trace::from_reader(series.name(), bytes, &options)?;
    let names = table.names().chain(options.name.as_deref()).map(str::to_owned).collect();
    Ok(Facts { table, names })
}

/// The warning for each `source` block that takes none of these files.
pub fn unused_blocks<'n>(
    options: &TraceOptions,
    names: impl IntoIterator<Item = &'n str>,
) -> Vec<Diagnostic> {
    let used = Vec::from_iter(names.into_iter().map(|name| options.block_of(name)));
    let unused = options.sources.iter().enumerate().filter(|&(at, _)| !used.contains(&Some(at)));
    unused.map(|(_, block)| block.unused.clone()).collect()
}
