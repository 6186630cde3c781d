//! Reads a stream that blocks, such as standard input, on a thread of its own, so that it can be
//! polled like a file.

use std::io::{self, ErrorKind, Read};
use std::sync::mpsc::{Receiver, TryRecvError, sync_channel};
use std::thread::Thread;

use nfer_base::text::unpacked;

/// The most bytes that are taken from the stream at once, and how many such pieces may wait.
const PIECE: usize = 64 << 10;
const AHEAD: usize = 8;

pub struct Pipe {
    /// The stream, until its thread starts.
    stream: Option<Box<dyn Read + Send>>,
    pieces: Option<Receiver<io::Result<Vec<u8>>>>,
    /// An error that is held back until the bytes before it have been returned.
    fault: Option<io::Error>,
    pub has_ended: bool,
}

impl Pipe {
    /// Makes a pipe, and reads nothing yet. With `follows`, a named pipe never ends, since another
    /// writer may open it.
    pub fn new(stream: Box<dyn Read + Send>, follows: bool) -> Pipe {
        let stream = if follows { Box::new(Endless(stream)) } else { stream };
        Pipe { stream: Some(stream), pieces: None, fault: None, has_ended: false }
    }

    /// The bytes that have arrived, up to about `most`. It does not block, and the calling thread
    /// is unparked whenever more arrive.
    pub fn read(&mut self, most: usize) -> io::Result<Vec<u8>> {
        if let Some(stream) = self.stream.take() {
            self.pieces = Some(pump(stream, std::thread::current())?);
        }
        let mut bytes = Vec::new();
        while let Some(pieces) = self.pieces.as_ref().filter(|_| bytes.len() < most) {
            match pieces.try_recv() {
                Ok(Ok(piece)) if piece.is_empty() => (self.pieces, self.has_ended) = (None, true),
                Ok(Ok(piece)) => bytes.extend(piece),
                Ok(Err(error)) => (self.pieces, self.fault) = (None, Some(error)),
                Err(TryRecvError::Empty) => break,
                // This must not pass for the end of the stream.
                Err(TryRecvError::Disconnected) => {
                    return Err(io::Error::other("its reader broke down"));
                }
            }
        }
        self.fault.take_if(|_| bytes.is_empty()).map_or(Ok(bytes), Err)
    }
}

/// A stream that waits for more at its end.
struct Endless(Box<dyn Read + Send>);

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer)? {
                0 if !buffer.is_empty() => std::thread::sleep(super::PAUSES[1]),
                length => return Ok(length),
            }
        }
    }
}

/// Sends the pieces of a stream. The last is empty, or an error.
fn pump(stream: Box<dyn Read + Send>, reader: Thread) -> io::Result<Receiver<io::Result<Vec<u8>>>> {
    let (sender, pieces) = sync_channel(AHEAD);
    let send = move |piece| sender.send(piece).inspect(|()| reader.unpark()).is_ok();
    std::thread::Builder::new().spawn(move || {
        let mut buffer = vec![0; PIECE];
        let end = unpacked(stream).and_then(|(mut stream, _)| {
            loop {
                match stream.read(&mut buffer) {
                    Err(error) if error.kind() == ErrorKind::Interrupted => {}
                    Ok(length @ 1..) if send(Ok(buffer[..length].to_vec())) => {}
                    end => break end.map(|_| Vec::new()),
                }
            }
        });
        send(end)
    })?;
    Ok(pieces)
}
