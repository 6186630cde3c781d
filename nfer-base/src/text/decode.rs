//! From the bytes of a file to UTF-8 text whose lines end in `\n`.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};

use encoding_rs::{Decoder, DecoderResult, UTF_8, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use super::cited;
use super::encoding::{Encoding, foreign_kind, looks_western};
use crate::diagnostic::Diagnostic;

type Stream<'a> = Box<dyn Read + Send + 'a>;

/// The contents of a file, unpacked and converted, and whether they are known to be UTF-8.
///
/// What the file itself shows goes before `declared`, since one flag may cover several files.
pub fn utf8_stream<'a>(
    file: impl Read + Send + 'a,
    declared: Option<Encoding>,
) -> io::Result<(Stream<'a>, bool)> {
    // A chain never goes back to the file after its end, where a terminal would wait for more.
    let mut rest: Stream<'a> = Box::new(file.chain(io::empty()));
    let mut start = first_bytes(&mut rest)?;
    if start.starts_with(b"\x1f\x8b") {
        rest = Box::new(Unpacked(MultiGzDecoder::new(Cursor::new(start).chain(rest))));
        start = first_bytes(&mut rest)?;
    }
    if let Some(kind) = foreign_kind(&start) {
        return Err(io::Error::other(format!("it is {kind}")));
    }
    let evident = Encoding::evident(&start);
    start.drain(..evident.map_or(0, |(_, mark)| mark));
    // Text in UTF-16 has zero bytes, so a file without any is in something else.
    let declared = declared.filter(|encoding| !encoding.is_utf16() || start.contains(&0));
    let bytes = Cursor::new(start).chain(rest);
    Ok(match evident.map(|(encoding, _)| encoding).or(declared) {
        Some(encoding) if !encoding.is_utf8() => (Box::new(Converted::new(bytes, encoding)), true),
        known => (Box::new(bytes), known.is_some()),
    })
}

fn first_bytes(stream: &mut impl Read) -> io::Result<Vec<u8>> {
    const ENOUGH: usize = 256;
    let mut start = Vec::with_capacity(ENOUGH);
    stream.take(ENOUGH as u64).read_to_end(&mut start)?;
    Ok(start)
}

/// Says in its errors that gzip is at fault.
struct Unpacked<R>(MultiGzDecoder<R>);

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| {
            io::Error::new(error.kind(), format!("its gzip data is damaged or cut short ({error})"))
        })
    }
}

/// Converts a stream to UTF-8. All the text before a fault is delivered before the error.
struct Converted<R> {
    input: R,
    decoder: Decoder,
    output: Cursor<Vec<u8>>,
    /// Whether all has been ASCII so far, so that the text may yet turn out to be UTF-8.
    undecided: bool,
    ended: bool,
    malformed: bool,
}

impl<R: Read> Converted<R> {
    fn new(input: R, encoding: Encoding) -> Converted<R> {
        let decoder = encoding.0.new_decoder_without_bom_handling();
        let undecided = encoding.0.is_ascii_compatible();
        Converted {
            input,
            decoder,
            output: Cursor::default(),
            undecided,
            ended: false,
            malformed: false,
        }
    }

    fn convert_more(&mut self) -> io::Result<()> {
        const STEP: u64 = 16 << 10;
        let mut bytes = Vec::with_capacity(STEP as usize);
        self.ended = (&mut self.input).take(STEP).read_to_end(&mut bytes)? == 0;
        if self.undecided && !bytes.is_ascii() {
            self.undecided = false;
            let is_all = (&mut self.input).take(STEP).read_to_end(&mut bytes)? < STEP as usize;
            if str::from_utf8(&bytes)
                .err()
                .is_none_or(|error| error.error_len().is_none() && !is_all)
            {
                self.decoder = UTF_8.new_decoder_without_bom_handling();
            }
        }
        let room = self.decoder.max_utf8_buffer_length_without_replacement(bytes.len());
        let output = self.output.get_mut();
        output.resize(room.expect("the input is short"), 0);
        let (result, _, written) =
            self.decoder.decode_to_utf8_without_replacement(&bytes, output, self.ended);
        output.truncate(written);
        self.output.set_position(0);
        self.malformed = result != DecoderResult::InputEmpty;
        Ok(())
    }
}

impl<R: Read> Read for Converted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.output.read(buffer)? {
                0 if self.malformed => {
                    let encoding = self.decoder.encoding().name();
                    return Err(io::Error::other(format!("it is not valid {encoding}")));
                }
                0 if !self.ended && !buffer.is_empty() => self.convert_more()?,
                length => return Ok(length),
            }
        }
    }
}

/// Text whose lines end in `\n`.
pub struct Decoded<'a> {
    /// The text.
    pub text: Cow<'a, str>,
    /// The warning that a code page had to be assumed, with its line.
    pub guess: Option<Diagnostic>,
}

/// Checks a part of a [`utf8_stream`] and mends its line ends. An error has its line in the part.
pub fn decode(bytes: &[u8], surely_utf8: bool) -> Result<Decoded<'_>, Diagnostic> {
    let is_odd = memchr::memchr2(b'\r', 0, bytes).is_some();
    if is_odd && let Some(at) = memchr::memchr(0, bytes) {
        return Err(Diagnostic::error("this is not plain text: it holds a zero byte")
            .on_line(count_lines(&bytes[..at]) + 1)
            .with_help("save the file as text, in UTF-8"));
    }
    let mut decoded = match str::from_utf8(bytes) {
        Ok(text) => Decoded { text: text.into(), guess: None },
        Err(_) => decode_code_page(bytes, surely_utf8)?,
    };
    if is_odd {
        decoded.text = with_line_feeds(&decoded.text).into();
    }
    Ok(decoded)
}

/// The text with `\n` for each `\r\n` or `\r`.
pub fn with_line_feeds(text: &str) -> String {
    let mut mended = String::with_capacity(text.len());
    let mut from = 0;
    for at in memchr::memchr_iter(b'\r', text.as_bytes()) {
        mended.push_str(&text[from..at]);
        from = at + 1;
        if !text[from..].starts_with('\n') {
            mended.push('\n');
        }
    }
    mended + &text[from..]
}

/// The number of line ends, of any kind.
pub fn count_lines(bytes: &[u8]) -> usize {
    let lone = memchr::memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
    memchr::memchr_iter(b'\n', bytes).count() + lone.count()
}

/// Each run of bytes above ASCII is judged alone, so that it does not matter where a file is cut.
fn decode_code_page(bytes: &[u8], surely_utf8: bool) -> Result<Decoded<'_>, Diagnostic> {
    const ADVICE: &str =
        "save the file as UTF-8, or name its code page, as in ‹encoding: windows-1250›";
    let mut text = String::with_capacity(bytes.len());
    let mut guess = None;
    let mut at = 0;
    for run in bytes.chunk_by(|a, b| a.is_ascii() == b.is_ascii()) {
        let line = || count_lines(&bytes[..at]) + 1;
        match str::from_utf8(run) {
            Ok(valid) => text.push_str(valid),
            Err(_) if !surely_utf8 && looks_western(run) => {
                text.push_str(&WINDOWS_1252.decode_without_bom_handling(run).0);
                guess.get_or_insert_with(|| {
                    let word = WINDOWS_1252.decode_without_bom_handling(word_at(bytes, at)).0;
                    let message = format!(
                        "this text is not UTF-8, and was read as Windows-1252: {}",
                        cited(&word)
                    );
                    Diagnostic::warning(message).on_line(line()).with_help(ADVICE)
                });
            }
            Err(_) => {
                let word = word_at(bytes, at).escape_ascii().to_string();
                return Err(Diagnostic::error(format!("this text is not UTF-8: {}", cited(&word)))
                    .on_line(line())
                    .with_help(ADVICE));
            }
        }
        at += run.len();
    }
    Ok(Decoded { text: text.into(), guess })
}

fn word_at(bytes: &[u8], at: usize) -> &[u8] {
    let in_word = |byte: &&u8| !byte.is_ascii() || byte.is_ascii_alphanumeric();
    let before = bytes[..at].iter().rev().take(20).take_while(in_word).count();
    &bytes[at - before..at + bytes[at..].iter().take(40).take_while(in_word).count()]
}
