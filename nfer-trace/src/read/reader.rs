//! Reads the files of a trace one after another, and joins the batches of each.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use nfer_base::Diagnostic;
use nfer_base::budget::{Account, Exhausted, Meter};
use nfer_base::cell::Heap;
use nfer_base::interval::Time;

use super::batch::Batch;
use super::context::Context;
use super::detect::{detect, with_other_formats};
use super::fault::TraceError;
use super::file::File;
use super::input::Input;
use super::merged::Tally;
use super::pieces::read_all;
use super::signs::check_clocks;
use super::totals;
use crate::stow::Scratch;

/// Reads the files of one trace.
pub(super) struct Reader {
    are_several: bool,
    files: Vec<File>,
    /// The file being read.
    file: File,
    /// The records of all files so far, which are the times under `time-format: row`.
    records: Time,
    tally: Tally,
    account: Account,
    batch_bytes: usize,
    /// Where rows are stowed once they outgrow their share of memory, or `None` if they must stay.
    scratch: Option<Arc<Scratch>>,
    /// Whether stowing has begun. The threads that read pieces watch this.
    is_stowed: Arc<AtomicBool>,
}

impl Reader {
    pub(super) fn new(
        are_several: bool,
        meter: &Arc<Meter>,
        scratch: Option<&Arc<Scratch>>,
    ) -> Reader {
        Reader {
            are_several,
            files: Vec::new(),
            file: File::default(),
            records: 0,
            tally: Tally::default(),
            account: Account::open(meter),
            batch_bytes: 0,
            scratch: scratch.cloned(),
            is_stowed: Arc::default(),
        }
    }

    /// Reads a whole file, which messages call `name`.
    pub(super) fn read(
        &mut self,
        name: String,
        bytes: impl Read + Send,
        context: Context,
    ) -> Result<(), TraceError> {
        let (is_log, clock) = (context.options.reads_lines(), context.clock.clone());
        self.file = File { name, is_log, clock, ..File::default() };
        let outcome = self.read_file(bytes, context);
        // A spent budget also ends the stream, which then looks like a fault of the file.
        context.check_budget()?;
        outcome?;
        self.files.push(std::mem::take(&mut self.file));
        Ok(())
    }

    /// Adds a file whose batches come from something other than text, such as a data frame.
    pub(super) fn read_batches(
        &mut self,
        name: &str,
        context: Context,
        warnings: Vec<Diagnostic>,
        batches: impl IntoIterator<Item = Result<Batch, Diagnostic>>,
    ) -> Result<(), TraceError> {
        self.file = File {
            name: name.to_owned(),
            warnings,
            clock: context.clock.clone(),
            ..File::default()
        };
        for batch in batches {
            context.check_budget()?;
            self.append(
                batch.map_err(|error| self.file.moved_down(error).in_file(name))?,
                context.heap,
            )?;
        }
        let File { signs, warnings, .. } = &mut self.file;
        warnings.extend(signs.judge(context.clock).map_err(|error| error.in_file(name))?);
        self.files.push(std::mem::take(&mut self.file));
        Ok(())
    }

    fn read_file(&mut self, bytes: impl Read + Send, context: Context) -> Result<(), TraceError> {
        let Context { options, clock, heap, .. } = context;
        let name = self.file.name.clone();
        let (mut input, seemed_utf8) = Input::open(&name, bytes, context, false)?;
        let detected = detect(&mut input, context).map_err(|error| error.in_file(&name))?;
        self.append(detected.before, heap)?;

        let (file_key, is_stowed) = (self.are_several.then_some(&*name), self.is_stowed.clone());
        let outcome = read_all(input, &*detected.format, context, file_key, &is_stowed, |batch| {
            self.append(batch, heap)
        });
        if let Err(TraceError::Invalid(error)) = &outcome
            && error.file().is_none()
        {
            let error = self.file.moved_down(error.clone()).in_file(name);
            let may_be_other = error.line().is_some() && error.line() == detected.guessed_from;
            return Err(if may_be_other { with_other_formats(error) } else { error }.into());
        }
        outcome?;
        self.file.format = detected.format.describe();
        let is_empty = self.file.blocks().next().is_none()
            && self.file.counts.read == 0
            && self.file.latest() == 0;
        let File { signs, warnings, skipped, .. } = &mut self.file;
        if let Some(warning) = skipped.warning().filter(|_| is_empty) {
            let error = Diagnostic::error(
                "every line is malformed, so ‹skip-bad-lines› would leave nothing",
            );
            return Err(warning
                .help()
                .iter()
                .fold(error.in_file(name), Diagnostic::with_help)
                .into());
        }
        warnings.extend(skipped.warning());
        warnings.extend(signs.judge(clock).map_err(|error| error.in_file(name))?);
        if let Some(encoding) = options.encoding.filter(|_| seemed_utf8.load(Relaxed)) {
            let message = format!("this text was read as {encoding}, but it is valid UTF-8 too");
            warnings.push(
                Diagnostic::warning(message).with_help("leave out ‹encoding› if it is UTF-8"),
            );
        }
        Ok(totals::judge(&mut self.file)?)
    }

    /// Adds the next batch of the file being read.
    fn append(&mut self, mut batch: Batch, heap: &Heap) -> Result<(), TraceError> {
        let mut none = 0;
        let records = if self.file.clock.counts_rows() { &mut self.records } else { &mut none };
        self.file.place(&mut batch, self.files.len(), records);
        self.tally.add(&mut batch, heap);
        if let Some(scratch) = self.stowing() {
            batch.stow(heap, scratch)?;
        }
        self.batch_bytes += batch.bytes();
        self.file.batches.push(batch);
        let has_room = |scratch: &Arc<Scratch>| scratch.may_hold(self.batch_bytes + heap.bytes());
        if self.stowing().is_none() && !self.scratch.as_ref().is_none_or(has_room) {
            self.stow_all(heap)?;
        }
        Ok(self.account.report(self.batch_bytes + heap.bytes()).map_err(Exhausted::before_rules)?)
    }

    /// Where rows are stowed, if that has begun.
    pub(super) fn stowing(&self) -> Option<&Arc<Scratch>> {
        self.scratch.as_ref().filter(|_| self.is_stowed.load(Relaxed))
    }

    /// Stows the batches so far, and turns stowing on for later ones. If the input is modest and no
    /// temporary file can be written, they stay in memory, since the budget may yet have room.
    fn stow_all(&mut self, heap: &Heap) -> Result<(), Diagnostic> {
        self.scratch.take_if(|scratch| scratch.is_modest() && scratch.write(&[]).is_err());
        let Some(scratch) = &self.scratch else { return Ok(()) };
        self.is_stowed.store(true, Relaxed);
        self.batch_bytes = 0;
        for batch in self.files.iter_mut().chain([&mut self.file]).flat_map(|it| &mut it.batches) {
            batch.stow(heap, scratch)?;
            self.batch_bytes += batch.bytes();
        }
        Ok(())
    }

    /// The files and the warnings about them all, unless their times are on different clocks.
    pub(super) fn finish(self, heap: &Heap) -> Result<(Vec<File>, Vec<Diagnostic>), TraceError> {
        check_clocks(&self.files)?;
        let merged = self.tally.warnings(&self.files, heap, self.account.meter());
        Ok((self.files, merged.map_err(Exhausted::before_rules)?))
    }
}
