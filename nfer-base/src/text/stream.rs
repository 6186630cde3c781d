//! From the bytes of a file to UTF-8: unpacks them, and converts other encodings.

use std::io::{self, BufReader, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use encoding_rs::{Decoder, DecoderResult, UTF_8};

use super::encoding::{Encoding, foreign_kind};
use super::unpack::{Packing, Stream};
use super::zeros::{WithoutHoles, skip_zeros};
use crate::diagnostic::{Diagnostic, DiagnosticKind};

/// What a file is read as. This decides when its contents overrule the encoding that was declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// A specification or a witness. The declared encoding is usually meant for the trace, so text
    /// that is valid UTF-8 is read as UTF-8 all the same.
    Source,
    /// A trace. Only a byte-order mark or evident UTF-16 overrules the declared encoding.
    Trace,
    /// A raw log: as a trace, but bytes that the encoding does not have are no error.
    Log,
}

/// The contents of a file, unpacked and converted.
pub struct Utf8Stream<'a> {
    /// The bytes, which [`decode`](super::decode) still has to check.
    pub bytes: Stream<'a>,
    /// The encoding that was evident or declared. If there is one, no code page may be guessed.
    pub encoding: Option<Encoding>,
    /// Set while reading, if text that was converted as declared is valid UTF-8 too.
    pub seemed_utf8: Arc<AtomicBool>,
}

/// Opens the contents of a file, which messages call `name`. If it `is_live`, it is still being
/// written, so each line is delivered without reading ahead.
pub fn utf8_stream<'a>(
    name: &str,
    file: impl Read + Send + 'a,
    declared: Option<Encoding>,
    purpose: Purpose,
    is_live: bool,
) -> Result<Utf8Stream<'a>, Diagnostic> {
    let unreadable = |error| Diagnostic::unreadable(name, &error);
    let (mut rest, _) = unpacked(file).map_err(unreadable)?;
    let mut start = first_bytes(&mut rest, is_live).map_err(unreadable)?;
    // Text never starts with four zero bytes, so this is a hole left by log rotation. It is skipped
    // first, or it would be mistaken for UTF-16. If nothing follows, one zero is kept so that the
    // reader reports it.
    if start.starts_with(&[0; 4]) && purpose != Purpose::Source {
        let mut after = BufReader::new(Cursor::new(start).chain(rest));
        let has_text = skip_zeros(&mut after).map_err(unreadable)?;
        rest = Box::new(after);
        start =
            if has_text { first_bytes(&mut rest, is_live).map_err(unreadable)? } else { vec![0] };
    }
    if let Some(kind) = foreign_kind(&start, name) {
        let error = Diagnostic::error(format!("cannot read {name}: it is {kind}"));
        return Err(error.of_kind(DiagnosticKind::Encoding));
    }
    // Text in UTF-16 has zero bytes, so a file without any is in something else.
    let is_possible = |encoding: &Encoding| !encoding.is_utf16() || start.contains(&0);
    let evident =
        Encoding::evident(&start).filter(|(it, _)| purpose != Purpose::Log || is_possible(it));
    let declared = declared.filter(is_possible);
    start.drain(..evident.map_or(0, |(_, mark)| mark));
    let (bytes, seemed_utf8) = (Cursor::new(start).chain(rest), Arc::default());
    let known = evident.map(|(encoding, _)| encoding).or(declared);
    let bytes: Stream<'a> = match known.filter(|encoding| !encoding.is_utf8()) {
        Some(Encoding(encoding)) => Box::new(Converted {
            input: bytes,
            decoder: encoding.new_decoder_without_bom_handling(),
            output: Cursor::default(),
            // Judging whether text is UTF-8 takes reading ahead.
            undecided: encoding.is_ascii_compatible() && !is_live,
            purpose,
            seemed_utf8: Arc::clone(&seemed_utf8),
            ended: false,
            malformed: false,
        }),
        None => Box::new(bytes),
    };
    let bytes = if purpose == Purpose::Source { bytes } else { Box::new(WithoutHoles::new(bytes)) };
    Ok(Utf8Stream { bytes, encoding: known, seemed_utf8 })
}

/// The bytes of a file, unpacked if it is compressed, and whether it is. Finding that out never
/// waits for more than the first line, so the file may be live.
pub fn unpacked<'a>(file: impl Read + Send + 'a) -> io::Result<(Stream<'a>, bool)> {
    // Once the file has ended, the chain never reads it again. A terminal would block on such a
    // read.
    let mut rest = file.chain(io::empty());
    let start = first_bytes(&mut rest, true)?;
    let (packing, bytes) = (Packing::of(&start), Cursor::new(start).chain(rest));
    Ok(match packing {
        Some(packing) => (packing.unpack(bytes), true),
        None => (Box::new(bytes), false),
    })
}

/// Enough bytes to tell what a file is. Of a live file, the first line has to do.
fn first_bytes(stream: &mut impl Read, is_live: bool) -> io::Result<Vec<u8>> {
    const ENOUGH: usize = 256;
    let mut start = Vec::with_capacity(ENOUGH);
    if !is_live {
        stream.take(ENOUGH as u64).read_to_end(&mut start)?;
        return Ok(start);
    }
    let is_telling = |start: &[u8]| {
        start.len() >= ENOUGH || start.contains(&b'\n') || Packing::of(start).is_some()
    };
    while !is_telling(&start) && read_once(stream, &mut start, 64 << 10)? > 0 {}
    Ok(start)
}

/// Appends what one read gives, and counts it.
fn read_once(stream: &mut impl Read, bytes: &mut Vec<u8>, most: usize) -> io::Result<usize> {
    let filled = bytes.len();
    bytes.resize(filled + most, 0);
    let more = loop {
        match stream.read(&mut bytes[filled..]) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => break outcome?,
        }
    };
    bytes.truncate(filled + more);
    Ok(more)
}

/// Converts a stream to UTF-8. All the text before a fault is delivered before the error.
struct Converted<R> {
    input: R,
    decoder: Decoder,
    output: Cursor<Vec<u8>>,
    /// Whether all has been ASCII so far, so that the text may yet turn out to be UTF-8.
    undecided: bool,
    purpose: Purpose,
    seemed_utf8: Arc<AtomicBool>,
    ended: bool,
    malformed: bool,
}

impl<R: Read> Converted<R> {
    fn convert_more(&mut self) -> io::Result<()> {
        const STEP: u64 = 16 << 10;
        let mut bytes = Vec::with_capacity(STEP as usize);
        self.ended = read_once(&mut self.input, &mut bytes, STEP as usize)? == 0;
        if self.undecided && !bytes.is_ascii() {
            self.undecided = false;
            let is_all = (&mut self.input).take(STEP).read_to_end(&mut bytes)? < STEP as usize;
            if str::from_utf8(&bytes)
                .err()
                .is_none_or(|error| error.error_len().is_none() && !is_all)
            {
                match self.purpose {
                    Purpose::Source => self.decoder = UTF_8.new_decoder_without_bom_handling(),
                    Purpose::Trace | Purpose::Log => self.seemed_utf8.store(true, Relaxed),
                }
            }
        }
        let room = self.decoder.max_utf8_buffer_length(bytes.len());
        let output = self.output.get_mut();
        output.resize(room.expect("the input is short"), 0);
        let written = if self.purpose == Purpose::Log {
            self.decoder.decode_to_utf8(&bytes, output, self.ended).2
        } else {
            let (result, _, written) =
                self.decoder.decode_to_utf8_without_replacement(&bytes, output, self.ended);
            self.malformed = result != DecoderResult::InputEmpty;
            written
        };
        output.truncate(written);
        self.output.set_position(0);
        Ok(())
    }
}

impl<R: Read> Read for Converted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.output.read(buffer)? {
                0 if self.malformed => {
                    let encoding = self.decoder.encoding().name();
                    let message = format!("it is not valid {encoding}");
                    return Err(io::Error::new(io::ErrorKind::InvalidData, message));
                }
                0 if !self.ended && !buffer.is_empty() => self.convert_more()?,
                length => return Ok(length),
            }
        }
    }
}
