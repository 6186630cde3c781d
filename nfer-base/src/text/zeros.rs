//! Passes over runs of zero bytes: the padding of compressed files, and the *holes* in logs.
//!
//! A hole appears when logrotate's `copytruncate` empties a log while its writer keeps its old
//! offset. The next line then comes after as many zero bytes as the file was long.

use std::io::{self, BufRead, Read};

/// The longest run of zero bytes that is passed over. An endless one must not hang the reader.
const MOST_ZEROS: u64 = 16 << 30;

/// Counts the zeros that the bytes start with, and adds them to `run`, the length of the run so
/// far. It fails if the run grows too long.
fn leading_zeros(bytes: &[u8], run: &mut u64) -> io::Result<usize> {
    const BLOCK: [u8; 1024] = [0; 1024];
    let blocks = BLOCK.len() * bytes.chunks(BLOCK.len()).take_while(|it| **it == BLOCK).count();
    let zeros = blocks + bytes[blocks..].iter().take_while(|&&byte| byte == 0).count();
    *run += zeros as u64;
    match *run > MOST_ZEROS {
        true => Err(io::Error::other("it has over 16 GiB of zero bytes in a row")),
        false => Ok(zeros),
    }
}

/// Passes over zero bytes, and says whether anything follows them.
pub(super) fn skip_zeros(bytes: &mut impl BufRead) -> io::Result<bool> {
    let mut run = 0;
    loop {
        let ahead = bytes.fill_buf()?;
        match leading_zeros(ahead, &mut run)? {
            0 => return Ok(!ahead.is_empty()),
            zeros => bytes.consume(zeros),
        }
    }
}

/// A reader that drops holes, which are the zero bytes at the start of a line.
pub(super) struct WithoutHoles<R> {
    text: R,
    is_at_line_start: bool,
    /// How many zeros have been dropped since the last byte that was kept. A text that ends in a
    /// hole has lost data, so one zero is then passed on for the decoder to report.
    hole: u64,
}

impl<R> WithoutHoles<R> {
    pub(super) fn new(text: R) -> WithoutHoles<R> {
        WithoutHoles { text, is_at_line_start: true, hole: 0 }
    }
}

impl<R: Read> Read for WithoutHoles<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let length = self.text.read(buffer)?;
            if length == 0 {
                let stays = !buffer.is_empty() && std::mem::take(&mut self.hole) > 0;
                return Ok(buffer.iter_mut().take(stays.into()).map(|byte| *byte = 0).count());
            }
            let (mut kept, mut at) = (0, 0);
            while at < length {
                if self.is_at_line_start {
                    at += leading_zeros(&buffer[at..length], &mut self.hole)?;
                }
                let Some(after) = buffer[..length].get(at + 1..) else { break };
                let end = at + 1 + memchr::memchr(0, after).unwrap_or(after.len());
                (self.is_at_line_start, self.hole) = (buffer[end - 1] == b'\n', 0);
                buffer.copy_within(at..end, kept);
                (kept, at) = (kept + end - at, end);
            }
            if kept > 0 {
                return Ok(kept);
            }
        }
    }
}
