//! Temporary files, and the sizes that keep a large run within its memory.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock, Weak};

use nfer_base::budget::{Account, Exhausted, Meter};
use nfer_base::{Budget, Diagnostic, DiagnosticKind};

/// However much memory there is, an input that is large or of unknown size keeps at most this many
/// bytes of rows in memory.
const MOST_HELD: usize = 16 << 20;

/// The bytes of rows that each thread may have under way.
const ROOM_PER_THREAD: usize = 12 << 20;

/// The least and the most bytes in a part, the rows that are evaluated together. Such parts stay in
/// a core's cache, and are still worth the cost of setting up their rules.
const PART_SIZES: (usize, usize) = (256 << 10, 2 << 20);

/// A new file is started once the last has this many bytes and an eighth of the total, so that
/// there are never many files.
const LEAST_FILE: u64 = 256 << 20;

/// Where rows go that memory has no room for.
///
/// Its files have no names. The system removes each when its last row is dropped, or when the
/// process ends in any way.
#[derive(Debug)]
pub struct Scratch {
    folder: PathBuf,
    meter: Arc<Meter>,
    budget: Budget,
    /// The memory limit, from which all sizes follow. It is looked up when it is first needed.
    memory: OnceLock<usize>,
    /// The bytes of the input, if that is known.
    input: Option<u64>,
    /// The bytes of the piles that are in memory.
    held: Arc<AtomicUsize>,
    /// The file being filled, the bytes in it, and the bytes in all files so far.
    filling: Mutex<(Weak<Spool>, u64, u64)>,
    fault: Arc<OnceLock<Diagnostic>>,
}

/// One temporary file.
#[derive(Debug)]
struct Spool {
    file: Mutex<File>,
    folder: PathBuf,
    fault: Arc<OnceLock<Diagnostic>>,
}

/// Some bytes of a temporary file.
#[derive(Clone, Debug)]
pub(crate) struct Extent {
    spool: Arc<Spool>,
    offset: u64,
    length: usize,
}

/// Counts rows in memory against the budget, for as long as it lives.
#[derive(Debug)]
pub(super) struct Ticket(Account, Arc<AtomicUsize>);

impl Ticket {
    pub(super) fn bytes(&self) -> usize {
        self.0.bytes()
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        self.1.fetch_sub(self.0.bytes(), Relaxed);
    }
}

impl Scratch {
    /// Room in the system's temporary folder, for a run under this budget on so many bytes of
    /// `input`.
    pub fn new(budget: &Budget, input: Option<u64>) -> Scratch {
        Scratch {
            folder: std::env::temp_dir(),
            meter: Meter::start(budget),
            budget: budget.clone(),
            memory: OnceLock::new(),
            input,
            held: Arc::default(),
            filling: Mutex::default(),
            fault: Arc::default(),
        }
    }

    /// Takes the sizes that would suit so little memory, so that tests can stow a few rows.
    #[must_use]
    pub fn as_if_limited_to(self, bytes: usize) -> Scratch {
        Scratch { memory: bytes.into(), ..self }
    }

    /// The meter of the run.
    pub fn meter(&self) -> &Arc<Meter> {
        &self.meter
    }

    /// The memory that the run may take.
    pub fn memory(&self) -> usize {
        *self.memory.get_or_init(|| self.meter.memory_limit())
    }

    /// Whether `bytes` is at most the memory limit divided by `share`. Asking the system for its
    /// memory takes longer than a small run does, so that is put off while any machine would have
    /// enough.
    pub fn is_within(&self, bytes: usize, share: usize) -> bool {
        let needed = bytes.saturating_mul(share);
        self.memory.get().is_none() && self.meter.surely_has(needed) || needed <= self.memory()
    }

    /// Whether the input, as far as it is known, is small enough to be evaluated in memory.
    pub(crate) fn is_modest(&self) -> bool {
        self.is_within(self.input_bytes(), 4)
    }

    fn input_bytes(&self) -> usize {
        let bytes = self.budget.progress().bytes_read().max(self.input.unwrap_or(0));
        usize::try_from(bytes).unwrap_or(usize::MAX)
    }

    /// Whether memory has room for so many bytes of rows. An input of unknown size may be large.
    pub(crate) fn may_hold(&self, bytes: usize) -> bool {
        match self.input.is_some() && self.is_modest() {
            true => self.is_within(bytes, 3),
            false => bytes <= MOST_HELD && self.is_within(bytes, 8),
        }
    }

    /// The bytes of rows that are best loaded together.
    pub fn part(&self) -> usize {
        // A 192nd of the input lets a single deal into 256 bins suffice, and keeps the parts in
        // progress a small share of the input.
        let share = self.input.map_or(usize::MAX, |_| self.input_bytes() / 192);
        share.clamp(PART_SIZES.0, PART_SIZES.1).min(self.memory().div_ceil(128))
    }

    /// The bytes of rows that are dealt together.
    pub(super) fn chunk(&self) -> usize {
        (self.part() * if self.is_modest() { 4 } else { 2 }).min(self.memory().div_ceil(64))
    }

    /// How many piles of this size may be worked on at once.
    pub fn window(&self, bytes: usize) -> usize {
        let room = (self.memory() / 8).min(ROOM_PER_THREAD * rayon::current_num_threads());
        (room / bytes.max(1)).clamp(1, 2 * rayon::current_num_threads())
    }

    /// Fails if the time is spent, or the budget has no room for so many more bytes.
    pub fn check_room(&self, bytes: usize) -> Result<(), Exhausted> {
        self.meter.check_time().and(self.meter.check_room(bytes)).map_err(Exhausted::before_rules)
    }

    /// The ticket for keeping so many more bytes of a pile in memory, if there is room.
    pub(super) fn ticket(&self, bytes: usize) -> Option<Ticket> {
        // A large run holds no parcels. Many small ones would each pin a page of the allocator, and
        // so take far more than their bytes.
        self.is_modest().then_some(())?;
        let mut ticket = Ticket(Account::open(&self.meter), self.held.clone());
        let is_affordable = ticket.0.report(bytes).is_ok();
        (self.may_hold(self.held.fetch_add(bytes, Relaxed) + bytes) && is_affordable)
            .then_some(ticket)
    }

    /// Writes bytes to a temporary file.
    pub(crate) fn write(&self, bytes: &[u8]) -> Result<Extent, Diagnostic> {
        let write = || {
            let extent = self.allot(bytes.len())?;
            extent.at_start(|file| file.write_all(bytes)).map(|()| extent)
        };
        write().map_err(|error| {
            let help = "name a folder that can be written to, and has room, in the variable TMPDIR";
            failure("write", &self.folder, &error).with_help(help)
        })
    }

    /// Reserves `length` bytes at the end of the current file, or in a new one.
    fn allot(&self, length: usize) -> io::Result<Extent> {
        let (current, filled, total) = &mut *self.filling.lock().expect("no holder panics");
        let spool = match current.upgrade().filter(|_| *filled < LEAST_FILE.max(*total / 8)) {
            Some(spool) => spool,
            None => {
                let (file, folder) = (tempfile::tempfile_in(&self.folder)?, self.folder.clone());
                *filled = 0;
                Arc::new(Spool { file: file.into(), folder, fault: self.fault.clone() })
            }
        };
        let offset = *filled;
        (*current, *filled, *total) =
            (Arc::downgrade(&spool), offset + length as u64, *total + length as u64);
        Ok(Extent { spool, offset, length })
    }

    /// Fails with the first error that [`Extent::read_or_note`] has met.
    pub(crate) fn check(&self) -> Result<(), Diagnostic> {
        self.fault.get().cloned().map_or(Ok(()), Err)
    }
}

fn failure(verb: &str, folder: &std::path::Path, error: &io::Error) -> Diagnostic {
    let message = format!("cannot {verb} the temporary file for rows that outgrow memory: {error}");
    Diagnostic::error(message).in_file(folder.display().to_string()).of_kind(DiagnosticKind::Io)
}

impl Extent {
    /// Takes off so many of the first bytes.
    pub(super) fn split_off(&mut self, length: usize) -> Extent {
        let first = Extent { length, ..self.clone() };
        (self.offset, self.length) = (self.offset + length as u64, self.length - length);
        first
    }

    fn at_start(&self, action: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
        let file = &mut *self.spool.file.lock().expect("no holder panics");
        file.seek(SeekFrom::Start(self.offset))?;
        action(file)
    }

    pub(crate) fn read(&self) -> Result<Vec<u8>, Diagnostic> {
        let mut bytes = vec![0; self.length];
        let outcome = self.at_start(|file| file.read_exact(&mut bytes));
        outcome.map(|()| bytes).map_err(|error| failure("read", &self.spool.folder, &error))
    }

    /// Like [`read`](Self::read), for an iterator that has no way to fail. An error is kept for
    /// [`Scratch::check`].
    pub(crate) fn read_or_note(&self) -> Option<Vec<u8>> {
        self.read().map_err(|error| self.spool.fault.set(error)).ok()
    }
}
