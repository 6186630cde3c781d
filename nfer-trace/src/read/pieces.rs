//! Cuts a stream into pieces of whole records, and reads them on every thread.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use nfer_base::Diagnostic;
use nfer_base::cell::Heap;
use nfer_base::text::Decoded;
use rayon::prelude::*;

use super::batch::Batch;
use super::context::Context;
use super::fault::TraceError;
use super::format::Format;
use super::input::Input;
use super::rows::Rows;
use super::skipped::Skipped;

/// How the work is done, which must not change the result. Tests try other values.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// The bytes in a piece, unless one record is longer.
    pub(super) piece: usize,
    /// The pieces read before other threads are woken.
    pub(super) pieces_alone: usize,
    /// The most bytes in a line, a row or a JSON object.
    pub(super) longest_record: usize,
    /// Whether ordinary lines of the pipe format, and patterns, take their shortcuts.
    pub(super) shortcut: bool,
}

impl Tuning {
    pub(crate) const USUAL: Tuning =
        Tuning { piece: 128 << 10, pieces_alone: 8, longest_record: 64 << 20, shortcut: true };
}

/// What the threads share.
struct Queue<'a, J> {
    input: Input<'a>,
    /// An entry for each piece that has been handed out but not joined, in the order of the file.
    /// It is `None` while the piece is being read.
    waiting: VecDeque<Option<Result<Batch, Diagnostic>>>,
    joined: usize,
    join: J,
    /// Whether no more pieces are handed out, after the last one or after an error.
    closed: bool,
    outcome: Result<(), TraceError>,
}

/// Reads every piece, and gives the batches to `join` in order, up to the first error in the file.
/// The line of that error is counted within its piece. Once the trace `is_stowed`, each piece gets
/// a heap of its own, so that its strings leave memory with its rows.
pub(super) fn read_all(
    input: Input,
    format: &dyn Format,
    context: Context,
    file_key: Option<&str>,
    is_stowed: &AtomicBool,
    join: impl FnMut(Batch) -> Result<(), TraceError> + Send,
) -> Result<(), TraceError> {
    let (surely_utf8, tuning) = (input.surely_utf8, context.tuning);
    let queue =
        Queue { input, waiting: VecDeque::new(), joined: 0, join, closed: false, outcome: Ok(()) };
    let queue = Mutex::new(queue);
    let lock = || queue.lock().expect("reading does not panic");
    let work = |most_pieces: usize| {
        let (mut bytes, mut rows) = (Vec::new(), rows_in(context, file_key));
        for _ in 0..most_pieces {
            let Some((place, is_last)) = lock().hand_out(&mut bytes, format, tuning) else { break };
            let read = |rows: &mut Rows| read_piece(&bytes, surely_utf8, is_last?, format, rows);
            let batch = if is_stowed.load(Relaxed) {
                let heap = Box::new(Heap::default());
                let batch = read(&mut rows_in(Context { heap: &heap, ..context }, file_key));
                batch.map(|batch| Batch { heap: Some(heap), ..batch })
            } else {
                read(&mut rows)
            };
            lock().take_back(place, batch);
        }
    };
    work(tuning.pieces_alone);
    if !lock().closed {
        (0..rayon::current_num_threads()).into_par_iter().for_each(|_| work(usize::MAX));
    }
    lock().outcome.clone()
}

fn rows_in<'c>(context: Context<'c>, file_key: Option<&str>) -> Rows<'c> {
    Rows::new(context, file_key.map(|name| context.heap.string(name)))
}

/// Reads any number of whole records.
pub(super) fn read_piece(
    bytes: &[u8],
    surely_utf8: bool,
    is_last: bool,
    format: &dyn Format,
    rows: &mut Rows,
) -> Result<Batch, Diagnostic> {
    let skips = rows.options.skips_bad_lines == Some(true) && format.can_skip_lines();
    let mut skipped = Skipped::default();
    let piece = match format.decode(bytes, surely_utf8) {
        Err(_) if skips => decode_by_lines(bytes, surely_utf8, format, &mut skipped),
        piece => piece?,
    };
    rows.warnings.extend(piece.guess);
    let mut rest = &*piece.text;
    loop {
        let first = rows.line;
        let Err(fault) = format.read(rest, is_last, rows) else { break };
        if !skips {
            let advice =
                format.can_skip_lines().then_some("give ‹skip-bad-lines› to leave such lines out");
            return Err(advice.into_iter().fold(fault.within(&piece.text), Diagnostic::with_help));
        }
        // A record that is cut short seems to run into the next one, so only its first line is
        // skipped. A well-formed record with a bad value is skipped whole.
        skipped.add(rows.line as usize, &fault.error);
        rows.skip_record();
        let end = memchr::memchr_iter(b'\n', rest.as_bytes()).nth((rows.line - first - 1) as usize);
        rest = &rest[end.map_or(rest.len(), |at| at + 1)..];
    }
    let line_ends = memchr::memchr_iter(b'\n', piece.text.as_bytes()).count();
    Ok(Batch { line_ends, skipped, ..rows.take() })
}

/// The text of a piece, in which each line that cannot be decoded is left empty and counted as
/// skipped.
fn decode_by_lines(
    bytes: &[u8],
    surely_utf8: bool,
    format: &dyn Format,
    skipped: &mut Skipped,
) -> Decoded<'static> {
    let mut kept = Vec::new();
    for (line, number) in bytes.split_inclusive(|&byte| byte == b'\n').zip(1..) {
        let outcome =
            format.decode(line, surely_utf8).inspect_err(|error| skipped.add(number, error));
        kept.extend_from_slice(if outcome.is_ok() { line } else { b"\n" });
    }
    let Decoded { text, guess } = format.decode(&kept, surely_utf8).expect("each line is text");
    Decoded { text: text.into_owned().into(), guess }
}

impl<J: FnMut(Batch) -> Result<(), TraceError>> Queue<'_, J> {
    /// Puts the next piece in `bytes`. Returns its number, and whether it is the last.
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
        self.waiting.push_back(None);
        Some((self.joined + self.waiting.len() - 1, is_last))
    }

    /// Takes the batch of a piece, and joins all the batches whose turn has now come.
    fn take_back(&mut self, place: usize, batch: Result<Batch, Diagnostic>) {
        self.closed |= batch.is_err();
        self.waiting[place - self.joined] = Some(batch);
        while self.outcome.is_ok()
            && let Some(batch) = self.waiting.pop_front_if(|next| next.is_some()).flatten()
        {
            self.joined += 1;
            self.outcome = batch.map_err(TraceError::from).and_then(&mut self.join);
            self.closed |= self.outcome.is_err();
        }
    }
}
