//! Cuts a stream into pieces of whole records, and reads them on every thread.

use std::io::Read;
use std::sync::Mutex;

use rayon::prelude::*;

use super::fault::TraceError;
use super::options::TraceOptions;
use super::rows::{Batch, Format, Rows};
use crate::block::Block;
use nfer_base::Diagnostic;
use nfer_base::budget::{Account, Exhausted, Meter};
use nfer_base::cell::Heap;
use nfer_base::text::{Decoded, count_lines, decode};

/// How the work is done, which must not change the result. Tests try other values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// The bytes in a piece, unless one record is longer.
    pub(super) piece: usize,
    /// The pieces read before other threads are woken.
    pub(super) pieces_alone: usize,
    /// The most bytes in a line, a row or a JSON object.
    pub(super) longest_record: usize,
    /// Whether ordinary lines of the pipe format take the shortcut.
    pub(super) shortcut: bool,
}

impl Tuning {
    pub(crate) const USUAL: Tuning =
        Tuning { piece: 128 << 10, pieces_alone: 8, longest_record: 64 << 20, shortcut: true };
}

/// The part of a file that has not been handed out.
pub(super) struct Input<'a> {
    pub(super) stream: Box<dyn Read + Send + 'a>,
    pub(super) surely_utf8: bool,
    /// Bytes that were taken from the stream already.
    pub(super) ahead: Vec<u8>,
    pub(super) ended: bool,
}

impl Input<'_> {
    /// Reads until `bytes` is this long or the stream ends.
    pub(super) fn fill(&mut self, bytes: &mut Vec<u8>, length: usize) -> Result<(), Diagnostic> {
        let mut filled = bytes.len();
        bytes.resize(length.max(filled), 0);
        while filled < length && !self.ended {
            match self.stream.read(&mut bytes[filled..]) {
                Ok(0) => self.ended = true,
                Ok(more) => filled += more,
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                Err(error) => {
                    let line = count_lines(&bytes[..filled]) + 1;
                    return Err(Diagnostic::error(format!("cannot read on: {error}")).on_line(line));
                }
            }
        }
        bytes.truncate(filled);
        Ok(())
    }

    /// Puts the next piece in `bytes`, and says whether it is the last.
    fn next(
        &mut self,
        bytes: &mut Vec<u8>,
        format: &dyn Format,
        tuning: Tuning,
    ) -> Result<bool, Diagnostic> {
        bytes.clear();
        bytes.append(&mut self.ahead);
        // Two bytes more than the limit leave room to see the end of the longest line.
        let most = tuning.longest_record + 2;
        let mut length = tuning.piece;
        loop {
            self.fill(bytes, length)?;
            if self.ended {
                return Ok(true);
            }
            if let Some(whole) = format.whole_records(bytes) {
                self.ahead.extend(bytes.drain(whole..));
                return Ok(false);
            }
            if bytes.len() >= most {
                let (record, help) = format.overlong();
                let limit = tuning.longest_record >> 20;
                let message = format!("this {record} is longer than the limit of {limit} MiB");
                return Err(Diagnostic::error(message).on_line(1).with_help(help));
            }
            length = most.min(2 * bytes.len());
        }
    }
}

/// What the threads share.
struct Queue<'a> {
    input: Input<'a>,
    /// A place for each piece handed out, in the order of the file.
    batches: Vec<Result<Batch, TraceError>>,
    closed: bool,
    block_bytes: usize,
    account: Account,
}

/// Reads every piece. The batches are in order, and the first error is the first in the file.
pub(super) fn read_all(
    input: Input,
    format: &dyn Format,
    heap: &Heap,
    options: &TraceOptions,
    tuning: Tuning,
) -> Vec<Result<Batch, TraceError>> {
    let surely_utf8 = input.surely_utf8;
    let account = Account::open(&Meter::start(&options.budget));
    let queue =
        Mutex::new(Queue { input, batches: Vec::new(), closed: false, block_bytes: 0, account });
    let lock = || queue.lock().expect("reading does not panic");
    let work = |most_pieces: usize| {
        let (mut bytes, mut rows) = (Vec::new(), Rows::new(heap, options.clock()));
        for _ in 0..most_pieces {
            let Some((place, is_last)) = lock().hand_out(&mut bytes, format, tuning) else { break };
            let batch = is_last.and_then(|is_last| {
                read_piece(decode(&bytes, surely_utf8)?, is_last, format, &mut rows)
            });
            lock().take_back(place, batch, heap);
        }
    };
    work(tuning.pieces_alone);
    if !lock().closed {
        (0..rayon::current_num_threads()).into_par_iter().for_each(|_| work(usize::MAX));
    }
    std::mem::take(&mut lock().batches)
}

fn read_piece(
    piece: Decoded,
    is_last: bool,
    format: &dyn Format,
    rows: &mut Rows,
) -> Result<Batch, Diagnostic> {
    rows.warnings.extend(piece.guess);
    format.read(&piece.text, is_last, rows).map_err(|fault| fault.within(&piece.text))?;
    let line_ends = memchr::memchr_iter(b'\n', piece.text.as_bytes()).count();
    Ok(Batch { line_ends, ..rows.take() })
}

impl Queue<'_> {
    fn hand_out(
        &mut self,
        bytes: &mut Vec<u8>,
        format: &dyn Format,
        tuning: Tuning,
    ) -> Option<(usize, Result<bool, Diagnostic>)> {
        if self.closed {
            return None;
        }
        let is_last = self.input.next(bytes, format, tuning);
        self.closed = is_last != Ok(false);
        self.batches.push(Ok(Batch::default()));
        Some((self.batches.len() - 1, is_last))
    }

    fn take_back(&mut self, place: usize, batch: Result<Batch, Diagnostic>, heap: &Heap) {
        let batch = batch.map_err(TraceError::from).and_then(|batch| {
            self.block_bytes +=
                size_of::<Batch>() + batch.blocks.iter().map(Block::bytes).sum::<usize>();
            self.account
                .report(self.block_bytes + heap.bytes())
                .map_err(Exhausted::before_rules)?;
            Ok(batch)
        });
        self.closed |= batch.is_err();
        self.batches[place] = batch;
    }
}
