//! Reads one file after another, and joins the batches of each.

use std::io::Read;
use std::sync::atomic::Ordering::Relaxed;

use super::detect::{detect, with_other_formats};
use super::fault::TraceError;
use super::input::Input;
use super::marks::Moment;
use super::merged::Tally;
use super::pieces::read_all;
use super::rows::{Batch, Context};
use super::signs::{Sign, Signs, check_clocks};
use super::totals;
use crate::block::Block;
use nfer_base::Diagnostic;
use nfer_base::budget::{Account, Exhausted};
use nfer_base::interval::Time;

/// What has been read of a file.
#[derive(Default)]
pub(super) struct File {
    pub(super) name: String,
    pub(super) is_log: bool,
    pub(super) batches: Vec<Batch>,
    pub(super) signs: Signs,
    pub(super) warnings: Vec<Diagnostic>,
    pub(super) line_ends: usize,
}

impl File {
    pub(super) fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.batches.iter().flat_map(|batch| &batch.blocks)
    }

    /// The marked times, each with its line.
    pub(super) fn moments(&self) -> impl Iterator<Item = (usize, Moment)> {
        self.batches.iter().flat_map(|batch| {
            let marks = batch.marks.all.iter();
            marks.filter_map(|mark| Some((batch.lines_before + mark.line as usize, mark.moment?)))
        })
    }

    /// The latest of the times that needed no mark.
    pub(super) fn latest(&self) -> Time {
        self.batches.iter().map(|batch| batch.latest).max().unwrap_or(0)
    }

    /// The latest end of a row.
    pub(super) fn latest_event(&self) -> Option<Time> {
        self.blocks().flat_map(Block::rows).map(|row| row[1]).max()
    }

    pub(super) fn has_dates(&self) -> bool {
        self.signs.has(Sign::LocalDate)
            || self.signs.has(Sign::ZonedDate)
            || self.moments().any(|(_, moment)| matches!(moment, Moment::Date(_)))
    }

    /// Puts a batch after the lines and the records so far, and takes its signs and warnings.
    pub(super) fn place(&mut self, batch: &mut Batch, number: usize, records: &mut Time) {
        batch.lines_before = self.line_ends;
        batch.blocks.iter_mut().for_each(|block| block.place(number, self.line_ends, *records));
        *records += batch.records;
        batch.latest = batch.latest.max(*records);
        self.signs.absorb(std::mem::take(&mut batch.signs), self.line_ends);
        for warning in std::mem::take(&mut batch.warnings) {
            // Warnings with the same advice have the same cause, so the first is enough.
            if self.warnings.iter().all(|earlier| earlier.help() != warning.help()) {
                self.warnings.push(self.moved_down(warning));
            }
        }
        self.line_ends += batch.line_ends;
    }

    pub(super) fn moved_down(&self, diagnostic: Diagnostic) -> Diagnostic {
        match diagnostic.line() {
            Some(line) => diagnostic.on_line(line + self.line_ends),
            None => diagnostic,
        }
    }
}

/// Reads the files of one trace.
pub(super) struct Reader<'c> {
    context: Context<'c>,
    are_several: bool,
    files: Vec<File>,
    /// The file being read.
    file: File,
    /// The rows or lines so far, if they are the times.
    records: Time,
    tally: Tally,
    account: Account,
    batch_bytes: usize,
}

impl<'c> Reader<'c> {
    pub(super) fn new(context: Context<'c>, are_several: bool) -> Reader<'c> {
        Reader {
            context,
            are_several,
            files: Vec::new(),
            file: File::default(),
            records: 0,
            tally: Tally::default(),
            account: Account::open(context.meter),
            batch_bytes: 0,
        }
    }

    /// Reads a whole file, which messages call `name`.
    pub(super) fn read(&mut self, name: String, bytes: impl Read + Send) -> Result<(), TraceError> {
        let Context { options, meter, .. } = self.context;
        let is_log = options.reads_lines();
        self.file = File { name, is_log, ..File::default() };
        let outcome = self.read_file(bytes);
        // A spent budget also ends the stream, which then looks like a fault of the file.
        meter.check_time().map_err(Exhausted::before_rules)?;
        outcome?;
        self.files.push(std::mem::take(&mut self.file));
        Ok(())
    }

    /// Takes batches that were read from something other than text, with the warnings about it all.
    pub(super) fn read_batches(
        &mut self,
        name: &str,
        warnings: Vec<Diagnostic>,
        batches: impl IntoIterator<Item = Result<Batch, Diagnostic>>,
    ) -> Result<(), TraceError> {
        self.file = File { name: name.to_owned(), warnings, ..File::default() };
        for batch in batches {
            self.context.meter.check_time().map_err(Exhausted::before_rules)?;
            self.append(batch.map_err(|error| self.file.moved_down(error).in_file(name))?)?;
        }
        let File { signs, warnings, .. } = &mut self.file;
        warnings.extend(signs.judge(self.context.clock).map_err(|error| error.in_file(name))?);
        self.files.push(std::mem::take(&mut self.file));
        Ok(())
    }

    fn read_file(&mut self, bytes: impl Read + Send) -> Result<(), TraceError> {
        let context @ Context { options, clock, .. } = self.context;
        let (name, is_log) = (self.file.name.clone(), self.file.is_log);
        let (mut input, seemed_utf8) = Input::open(&name, bytes, context, false)?;
        let detected = detect(&mut input, context, is_log).map_err(|error| error.in_file(&name))?;
        self.append(detected.before)?;

        let file_key = self.are_several.then(|| context.heap.string(&name));
        let outcome =
            read_all(input, &*detected.format, context, file_key, |batch| self.append(batch));
        if let Err(TraceError::Invalid(error)) = outcome {
            let error = self.file.moved_down(error).in_file(name);
            let may_be_other = error.line().is_some() && error.line() == detected.guessed_from;
            return Err(if may_be_other { with_other_formats(error) } else { error }.into());
        }
        outcome?;
        let File { signs, warnings, .. } = &mut self.file;
        warnings.extend(signs.judge(clock).map_err(|error| error.in_file(name))?);
        if let Some(encoding) = options.encoding.filter(|_| seemed_utf8.load(Relaxed)) {
            let message = format!("this text was read as {encoding}, but it is valid UTF-8 too");
            warnings.push(
                Diagnostic::warning(message).with_help("leave out ‹encoding› if it is UTF-8"),
            );
        }
        totals::judge(&mut self.file);
        Ok(())
    }

    /// Adds the next batch of the file being read.
    fn append(&mut self, mut batch: Batch) -> Result<(), TraceError> {
        self.file.place(&mut batch, self.files.len(), &mut self.records);
        self.tally.add(&mut batch);
        self.batch_bytes += batch.bytes();
        self.file.batches.push(batch);
        let bytes = self.batch_bytes + self.context.heap.bytes();
        Ok(self.account.report(bytes).map_err(Exhausted::before_rules)?)
    }

    /// The files and their warnings, unless their times are on different clocks.
    pub(super) fn finish(mut self) -> Result<(Vec<File>, Vec<Diagnostic>), TraceError> {
        check_clocks(self.files.iter().map(|file| (&*file.name, &file.signs)), self.context.clock)?;
        let mut warnings = Vec::new();
        for File { name, warnings: own, .. } in &mut self.files {
            warnings.extend(own.drain(..).map(|warning| warning.in_file(&*name)));
        }
        let merged = self.tally.warnings(&self.files, self.context);
        warnings.extend(merged.map_err(Exhausted::before_rules)?);
        Ok((self.files, warnings))
    }
}
