//! Reads a file that is still being written, as `tail -F` does.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::Duration;

use nfer_core::Diagnostic;
use nfer_shell::{print_diagnostic, print_note};

const POLL: Duration = Duration::from_millis(5);
const CHUNK: u64 = 256 << 10;
/// How many of the last bytes read are looked at again, to see whether the file was rewritten.
const REMEMBERED: usize = 64;
/// A line longer than this is passed on unfinished, for the reader to refuse.
const LONGEST_HELD: usize = 128 << 20;
const GZIP: &[u8] = &[0x1f, 0x8b];

/// The whole lines of one file. It ends only when the path has come to hold another file.
pub struct Follow {
    path: PathBuf,
    /// It is opened by the first read.
    file: Option<File>,
    /// How far the file has been read, and the bytes before that point.
    position: u64,
    last_bytes: Vec<u8>,
    /// Bytes read but not passed on, of which the first `whole` end a line.
    held: Vec<u8>,
    passed: usize,
    whole: usize,
    has_ended: bool,
    is_within_line: Arc<AtomicBool>,
}

impl Follow {
    /// It keeps the flag set while it waits for the rest of a line.
    pub fn new(path: &Path, is_within_line: Arc<AtomicBool>) -> Follow {
        Follow {
            path: path.to_owned(),
            file: None,
            position: 0,
            last_bytes: Vec::new(),
            held: Vec::new(),
            passed: 0,
            whole: 0,
            has_ended: false,
            is_within_line,
        }
    }

    /// Opens the file, waiting for it to appear if need be.
    fn open(&self) -> io::Result<File> {
        let mut has_said = false;
        loop {
            match File::open(&self.path) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {
                    if !std::mem::replace(&mut has_said, true) {
                        print_note(&format!("Waiting for {} to appear.", self.path.display()));
                    }
                    sleep(POLL);
                }
                other => return other,
            }
        }
    }

    /// Reads on, and waits a moment if there is nothing new.
    fn fetch(&mut self, file: &mut File) -> io::Result<()> {
        self.held.drain(..std::mem::take(&mut self.passed));
        let is_regular = file.metadata()?.is_file();
        if is_regular && self.is_truncated(file)? {
            if !self.held.is_empty() {
                let message = "the file was cut short in the middle of a line, which is left out";
                print_diagnostic(
                    &Diagnostic::warning(message).in_file(self.path.display().to_string()),
                );
            }
            (self.held, self.whole, self.has_ended) = (Vec::new(), 0, true);
            return Ok(());
        }
        // Asked first, so that what the old file gained in the meantime is still read.
        let is_replaced = self.is_replaced(file)?;
        let before = self.held.len();
        self.held.resize(before + CHUNK as usize, 0);
        let count = file.read(&mut self.held[before..]);
        self.held.truncate(before + *count.as_ref().unwrap_or(&0));
        let new = &self.held[before..];
        if self.position == 0 && new.starts_with(GZIP) {
            return Err(io::Error::other("it is compressed, so --follow cannot find its lines"));
        }
        self.position += count? as u64;
        self.last_bytes.extend(&new[new.len().saturating_sub(REMEMBERED)..]);
        self.last_bytes.drain(..self.last_bytes.len().saturating_sub(REMEMBERED));
        self.has_ended = new.is_empty() && is_replaced;
        self.whole = match past_last_line(new) {
            _ if self.has_ended || self.held.len() > LONGEST_HELD => self.held.len(),
            end => end.map_or(0, |end| before + end),
        };
        if new.is_empty() && !self.has_ended {
            sleep(POLL);
        }
        Ok(())
    }

    /// Whether the bytes that were read last are gone. The length alone would miss a file that was
    /// emptied and has already grown again.
    fn is_truncated(&self, file: &mut File) -> io::Result<bool> {
        file.seek(SeekFrom::Start(self.position - self.last_bytes.len() as u64))?;
        let mut now = Vec::new();
        file.take(self.last_bytes.len() as u64).read_to_end(&mut now)?;
        Ok(now != self.last_bytes)
    }

    /// Whether the path names another file, to which the writer has moved. Until it writes there,
    /// it may still be adding to the old one.
    fn is_replaced(&self, file: &File) -> io::Result<bool> {
        let ours = file.metadata()?;
        Ok(fs::metadata(&self.path)
            .is_ok_and(|named| named.len() > 0 && identity(&named) != identity(&ours)))
    }
}

/// Where the last line break ends. In UTF-16 it has a zero byte, which may come second.
fn past_last_line(bytes: &[u8]) -> Option<usize> {
    let end = 1 + bytes.iter().rposition(|byte| matches!(byte, b'\n' | b'\r'))?;
    Some(end + bytes[end..].iter().take_while(|&&byte| byte == 0).count())
}

#[cfg(unix)]
fn identity(file: &fs::Metadata) -> impl PartialEq + use<> {
    use std::os::unix::fs::MetadataExt;
    (file.dev(), file.ino())
}

#[cfg(not(unix))]
fn identity(file: &fs::Metadata) -> impl PartialEq + use<> {
    file.created().ok()
}

impl Read for Follow {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.passed == self.whole && !self.has_ended {
            let mut file = self.file.take().map_or_else(|| self.open(), Ok)?;
            self.fetch(&mut file)?;
            self.file = Some(file);
            self.is_within_line.store(self.whole < self.held.len(), Ordering::Relaxed);
        }
        let count = (&self.held[self.passed..self.whole]).read(buffer)?;
        self.passed += count;
        Ok(count)
    }
}
