//! Writes results to the output and to `--exec`, and keeps a restart from writing one twice.
//!
//! A monitor that resumes from a state derives again whatever it derived after that state was
//! saved. Those results are at the end of the output file, so they are read back into a *ledger*
//! and skipped when they come again. Nothing is ever removed from the file, except an unfinished
//! last line.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use nfer_core::{Diagnostic, Interval, Monitor, OutputFormat, Pool, Printer, Trace};
use nfer_shell::{cannot_write, has_reader, standard_output};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::exec::Exec;

/// How many of the output's last bytes are hashed, to tell later whether it is still the same file.
const LAST: u64 = 64;

/// A multiset of results, as a count for the hash of each one's printed text.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Ledger(BTreeMap<u64, usize>);

impl Ledger {
    fn add(&mut self, text: &[u8]) {
        *self.0.entry(xxh3_64(text)).or_default() += 1;
    }

    /// Removes one copy of a result, and says whether there was one.
    fn take(&mut self, text: &[u8]) -> bool {
        let hash = xxh3_64(text);
        let count = self.0.remove(&hash);
        self.0.extend(count.filter(|&count| count > 1).map(|count| (hash, count - 1)));
        count.is_some()
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SavedOutlet {
    /// The length of the output file, and the hash of its last bytes.
    end: Option<(u64, u64)>,
    /// The results that are in that file but have not been derived again yet.
    written: Ledger,
    /// The results that were written only because the input ended. The state is from just before
    /// the end, so its monitor still has them pending.
    given_at_end: Ledger,
    undelivered: Vec<String>,
}

pub struct Outlet {
    format: OutputFormat,
    printer: Printer,
    file: Option<PathBuf>,
    exec: Option<(Exec, Printer)>,
    saved: SavedOutlet,
    /// The results since the end of the input, once that has been reached.
    ending: Option<Ledger>,
    /// How many results of each name have been written, if `--metrics` needs that.
    pub counts: Option<BTreeMap<String, u64>>,
    /// Whether standard output is a pipe that its reader has closed.
    pub has_no_reader: bool,
}

impl Outlet {
    pub fn new(
        monitor: &Monitor,
        format: OutputFormat,
        file: Option<PathBuf>,
        exec: Option<Exec>,
    ) -> Outlet {
        Outlet {
            format,
            printer: monitor.printer(format),
            file,
            exec: exec.map(|exec| (exec, monitor.printer(OutputFormat::Jsonl))),
            saved: SavedOutlet::default(),
            ending: None,
            counts: None,
            has_no_reader: false,
        }
    }

    /// Restores what an earlier run has saved, queues its undelivered results, and writes the
    /// header.
    pub fn open(&mut self, saved: SavedOutlet) -> Result<(), Diagnostic> {
        self.saved = saved;
        if let Some((path, end)) = self.file.clone().zip(self.saved.end) {
            self.read_back(&path, end).map_err(|error| cannot_write(&path, &error))?;
        }
        if self.file.is_none() {
            self.write(|printer, out| printer.write_header(out))?;
        }
        if let Some((exec, _)) = &self.exec {
            self.saved.undelivered.drain(..).for_each(|line| exec.add(&line));
        }
        self.write(|_, _| Ok(()))
    }

    /// How many results the command has not taken yet, and how often it has failed.
    pub fn deliveries(&self) -> (usize, u64) {
        self.exec.as_ref().map_or((0, 0), |(exec, _)| exec.counts())
    }

    /// Waits for the command to take the last results, for as long as the caller `has_time`.
    pub fn await_deliveries(&self, has_time: impl FnMut() -> bool) {
        if let Some((exec, _)) = &self.exec {
            exec.close(has_time);
        }
    }

    /// Adds the results after the saved `end` of the file to the ledger, and removes an unfinished
    /// last one.
    fn read_back(&mut self, path: &Path, end: (u64, u64)) -> io::Result<()> {
        let mut file = match OpenOptions::new().read(true).write(true).open(path) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
            file => file?,
        };
        // If the output has been rotated, all of it is new.
        let start = if end_at(&mut file, end.0)? == end { end.0 } else { 0 };
        let (mut text, mut is_quoted) = (Vec::new(), false);
        file.seek(SeekFrom::Start(start))?;
        file.read_to_end(&mut text)?;
        let mut whole = 0;
        for (at, &byte) in text.iter().enumerate() {
            // Only in CSV may a value hold a line break.
            is_quoted ^= byte == b'"' && self.format == OutputFormat::Csv;
            if byte == b'\n' && !is_quoted {
                self.saved.written.add(&text[std::mem::replace(&mut whole, at + 1)..=at]);
            }
        }
        if whole < text.len() { file.set_len(start + whole as u64) } else { Ok(()) }
    }

    /// The outlet's part of a state. It syncs the output file first, so that a state is never ahead
    /// of it.
    pub fn save(&self) -> Result<SavedOutlet, Diagnostic> {
        let mut saved = self.saved.clone();
        saved.undelivered.extend(self.exec.iter().flat_map(|(exec, _)| exec.undelivered()));
        for (hash, count) in self.ending.iter().flat_map(|ledger| &ledger.0) {
            *saved.given_at_end.0.entry(*hash).or_default() += count;
        }
        if let Some(path) = self.file.as_ref().filter(|path| path.is_file()) {
            let sync = |mut file: File| {
                let length = file.sync_data().and_then(|()| file.metadata())?.len();
                end_at(&mut file, length)
            };
            saved.end =
                Some(append_to(path).and_then(sync).map_err(|error| cannot_write(path, &error))?);
        }
        Ok(saved)
    }

    /// Starts to record results in `ending`. A later run that finds more lines may derive them
    /// again, and must not repeat them.
    pub fn mark_end_of_input(&mut self) {
        self.ending = Some(Ledger::default());
    }

    pub fn is_ending(&self) -> bool {
        self.ending.is_some()
    }

    /// At the end of the input, clears the ledgers. Returns how many results an earlier run wrote
    /// at its own end that were not derived again, because later lines refute them.
    pub fn take_refuted(&mut self) -> usize {
        self.saved.written = Ledger::default();
        std::mem::take(&mut self.saved.given_at_end).0.values().sum()
    }

    pub fn use_dates_of(&mut self, batch: &Trace) {
        self.printer.use_dates_of(batch);
        self.exec.iter_mut().for_each(|(_, printer)| printer.use_dates_of(batch));
    }

    /// Writes a step's results, up to and including `last` if that is given.
    pub fn give(&mut self, pool: &Pool, last: Option<&Interval>) -> Result<(), Diagnostic> {
        let SavedOutlet { written, given_at_end, .. } = &mut self.saved;
        let has_ledger =
            !written.0.is_empty() || !given_at_end.0.is_empty() || self.ending.is_some();
        if pool.is_empty() {
            return Ok(());
        } else if !has_ledger && last.is_none() && self.exec.is_none() && self.counts.is_none() {
            return self.write(|printer, out| printer.write(pool, out));
        }
        let (mut text, mut lines) = (Vec::new(), Vec::new());
        for result in pool.intervals().take_while(|it| last.is_none_or(|last| it <= last)) {
            let own = printed(&self.printer, &result);
            self.ending.iter_mut().for_each(|ledger| ledger.add(&own));
            if given_at_end.take(&own) {
                continue;
            }
            if !written.take(&own) {
                text.extend(own);
                self.counts
                    .iter_mut()
                    .flat_map(|it| it.get_mut(result.name()))
                    .for_each(|it| *it += 1);
            }
            lines.extend(self.exec.as_ref().map(|(_, printer)| printed(printer, &result)));
        }
        // Queue the commands first, so that an alert does not wait for a slow reader of the output.
        if let Some((exec, _)) = &self.exec {
            lines.iter().for_each(|line| exec.add(&String::from_utf8_lossy(line)));
        }
        self.write(|_, out| out.write_all(&text))
    }

    fn write(
        &mut self,
        write: impl FnOnce(&Printer, &mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Diagnostic> {
        let Some(path) = &self.file else {
            let mut out = standard_output();
            self.has_no_reader |=
                !has_reader(write(&self.printer, &mut out).and_then(|()| out.flush()))?;
            return Ok(());
        };
        // The file is opened for each write, so that it can be rotated too.
        let append = |mut file: File| {
            if file.metadata()?.len() == 0 {
                self.printer.write_header(&mut file)?;
            }
            write(&self.printer, &mut file)
        };
        append_to(path).and_then(append).map_err(|error| cannot_write(path, &error))
    }
}

fn printed(printer: &Printer, result: &Interval) -> Vec<u8> {
    let mut text = Vec::new();
    printer.write_interval(result, &mut text).expect("writing to memory does not fail");
    text
}

fn append_to(path: &Path) -> io::Result<File> {
    OpenOptions::new().read(true).append(true).create(true).open(path)
}

/// A length, with the hash of the file's bytes just before it.
fn end_at(file: &mut File, length: u64) -> io::Result<(u64, u64)> {
    let mut last = Vec::new();
    file.seek(SeekFrom::Start(length.saturating_sub(LAST)))?;
    file.take(length.min(LAST)).read_to_end(&mut last)?;
    Ok((length, xxh3_64(&last)))
}
