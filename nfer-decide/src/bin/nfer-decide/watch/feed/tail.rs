//! Reads one file as it grows, and checks on each read that it has not been truncated or rewritten.
//!
//! A writer that keeps its old offset after a truncation leaves a *hole* of zero bytes at the start
//! of the file. The hole is skipped.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use nfer_base::text::unpacked;
use nfer_trace::live::Bytes;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

/// How many of a file's first bytes are hashed to recognise it, under any name and after
/// compression. That is enough even if all files start with the same long banner.
const START: usize = 32 << 10;
/// How many of the first bytes a mark also keeps as they are.
const HEAD: usize = 256;
/// How many of the last bytes read are read again each time, to see whether the file was rewritten.
const LAST: usize = 256;
/// No text starts with so many zero bytes, not even in UTF-16.
pub const HOLE: [u8; 4] = [0; 4];

/// A file's identity, which a rename keeps. Once the file is deleted, another may get the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Inode(u64);

impl Inode {
    #[cfg(unix)]
    pub fn of(file: &Metadata) -> Inode {
        Inode(std::os::unix::fs::MetadataExt::ino(file))
    }

    #[cfg(not(unix))]
    pub fn of(file: &Metadata) -> Inode {
        let age = file.created().ok().and_then(|it| it.duration_since(std::time::UNIX_EPOCH).ok());
        Inode(age.unwrap_or_default().as_nanos() as u64)
    }
}

/// The length and the hash of a file's first bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fingerprint(pub usize, u64);

impl Fingerprint {
    pub fn of(start: &[u8]) -> Fingerprint {
        Fingerprint(start.len(), xxh3_64(start))
    }

    /// Whether `bytes` start with the bytes that were hashed.
    pub fn is_prefix_of(self, bytes: &[u8]) -> bool {
        self.0 == 0 || bytes.get(..self.0).is_some_and(|start| Fingerprint::of(start) == self)
    }
}

/// How far a file has been read, with enough of its bytes to know it again.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Mark {
    pub offset: u64,
    /// The length of the hole, which is the length that the file had when it was truncated.
    pub hole: u64,
    pub fingerprint: Fingerprint,
    /// The first bytes after the hole, and the last before the offset.
    pub head: Bytes,
    last: Bytes,
}

impl Mark {
    /// Advances the mark past `bytes`, and removes from them any that belong to the hole.
    fn pass(&mut self, bytes: &mut Vec<u8>) {
        self.offset += bytes.len() as u64;
        self.last.extend(&bytes[bytes.len().saturating_sub(LAST)..]);
        let excess = self.last.len().saturating_sub(LAST);
        self.last.drain(..excess);
        if self.head.is_empty() && (self.hole > 0 || bytes.starts_with(&HOLE)) {
            let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
            self.hole += bytes.drain(..zeros).len() as u64;
        }
        let room = HEAD - self.head.len().min(HEAD);
        self.head.extend(bytes.iter().take(room));
    }
}

/// An open file, with how far it has been read.
pub struct Tail {
    pub file: Arc<File>,
    pub inode: Inode,
    pub mark: Mark,
    /// The bytes that the mark's fingerprint is of.
    start: Vec<u8>,
    /// An error that is held back until the bytes before it have been returned.
    fault: Option<io::Error>,
    /// The decompressed stream, if the file is compressed. Offsets then count decompressed bytes.
    packed: Option<Box<dyn Read + Send>>,
}

impl Tail {
    pub fn open(path: &Path) -> io::Result<Tail> {
        let file = Arc::new(File::open(path)?);
        let (inode, (bytes, is_packed)) = (Inode::of(&file.metadata()?), unpacked(file.clone())?);
        Ok(Tail::at_start(file, inode, is_packed.then_some(bytes)))
    }

    fn at_start(file: Arc<File>, inode: Inode, packed: Option<Box<dyn Read + Send>>) -> Tail {
        Tail { file, inode, mark: Mark::default(), start: Vec::new(), fault: None, packed }
    }

    /// The same plain file, from its start.
    pub fn rewound(&self) -> Tail {
        Tail::at_start(self.file.clone(), self.inode, None)
    }

    pub fn is_packed(&self) -> bool {
        self.packed.is_some()
    }

    /// The file, and how many of its bytes on disk have been read.
    pub fn position(&self) -> (Arc<File>, u64) {
        let packed = self.packed.as_ref().and_then(|_| (&*self.file).stream_position().ok());
        (self.file.clone(), packed.unwrap_or(self.mark.offset))
    }

    /// Whether the file has no name left.
    pub fn is_deleted(&self) -> bool {
        #[cfg(unix)]
        return self
            .file
            .metadata()
            .is_ok_and(|it| std::os::unix::fs::MetadataExt::nlink(&it) == 0);
        #[cfg(not(unix))]
        false
    }

    /// Reads up to `most` further bytes, or returns `None` if the bytes that were read before are
    /// no longer there. It compares contents, since the length alone would miss a file that was
    /// emptied and has grown again.
    pub fn read(&mut self, most: usize) -> io::Result<Option<Vec<u8>>> {
        loop {
            let Mark { offset, hole, head, last, .. } = &self.mark;
            let mut bytes = Vec::new();
            if let Some(packed) = &mut self.packed {
                if self.fault.is_none() {
                    self.fault = packed.take(most as u64).read_to_end(&mut bytes).err();
                }
                self.fault.take_if(|_| bytes.is_empty() && most > 0).map_or(Ok(()), Err)?;
            } else {
                bytes =
                    self.bytes_at(offset.saturating_sub(last.len() as u64), last.len() + most)?;
                let is_idle = most > 0 && bytes.len() == last.len();
                if !bytes.starts_with(last)
                    || !is_idle && self.bytes_at(*hole, head.len())? != **head
                {
                    return Ok(None);
                }
                bytes.drain(..last.len());
            }
            let is_at_end = bytes.is_empty();
            self.mark.pass(&mut bytes);
            if self.start.len() < START && !bytes.is_empty() {
                self.start.extend(bytes.iter().take(START - self.start.len()));
                self.mark.fingerprint = Fingerprint::of(&self.start);
            }
            if is_at_end || !bytes.is_empty() {
                return Ok(Some(bytes));
            }
        }
    }

    fn bytes_at(&self, offset: u64, length: usize) -> io::Result<Vec<u8>> {
        let (mut file, mut bytes) = (&*self.file, Vec::with_capacity(length));
        file.seek(SeekFrom::Start(offset))?;
        file.take(length as u64).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    pub fn is_intact(&mut self) -> io::Result<bool> {
        Ok(self.read(0)?.is_some())
    }

    /// Moves to a mark that was made earlier, perhaps in another file, and says whether this file
    /// has the same bytes there.
    pub fn go_to(&mut self, mark: &Mark) -> io::Result<bool> {
        if !self.is_packed() {
            self.start = self.bytes_at(mark.hole, mark.fingerprint.0.min(START))?;
            self.mark = mark.clone();
            return Ok(mark.fingerprint.is_prefix_of(&self.start) && self.is_intact()?);
        }
        while let Some(left @ 1..) = mark.offset.checked_sub(self.mark.offset)
            && self.read(left.min(1 << 20) as usize)?.is_some_and(|bytes| !bytes.is_empty())
        {
        }
        Ok(self.mark == *mark)
    }

    /// Reads the bytes that a fingerprint covers. After an error, it returns the bytes before it
    /// too.
    pub fn read_start(mut self) -> (Vec<u8>, io::Result<()>) {
        while self.start.len() < START {
            match self.read(START) {
                Ok(Some(bytes)) if !bytes.is_empty() => {}
                end => return (self.start, end.map(drop)),
            }
        }
        (self.start, Ok(()))
    }

    /// The first bytes that the file has now, which may be more than have been read.
    pub fn present_start(&self) -> Vec<u8> {
        match self.start.len() < START && !self.is_packed() {
            true => self.rewound().read_start().0,
            false => self.start.clone(),
        }
    }
}
