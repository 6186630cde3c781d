//! Lets code that reads from a stream work on bytes that are handed to it piece by piece.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read};
use std::sync::{Arc, Mutex, MutexGuard};

#[derive(Default)]
pub(super) struct Queue {
    pub(super) bytes: VecDeque<u8>,
    pub(super) has_ended: bool,
    /// Whether a reader has asked for more than there was.
    pub(super) has_run_dry: bool,
}

/// A stream that fails with `WouldBlock` where another would wait. Its clones share its bytes.
#[derive(Clone, Default)]
pub(super) struct Intake(Arc<Mutex<Queue>>);

impl Intake {
    pub(super) fn queue(&self) -> MutexGuard<'_, Queue> {
        self.0.lock().expect("a queue of bytes does not panic")
    }

    pub(super) fn add(&self, bytes: &[u8], is_last: bool) {
        let mut queue = self.queue();
        queue.bytes.extend(bytes);
        queue.has_ended = is_last;
    }
}

impl Read for Intake {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut queue = self.queue();
        if queue.bytes.is_empty() && !queue.has_ended {
            queue.has_run_dry = true;
            return Err(ErrorKind::WouldBlock.into());
        }
        queue.bytes.read(buffer)
    }
}
