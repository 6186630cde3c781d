//! Unpacks files that are compressed with gzip, zstd, xz or bzip2.

use std::io::{self, BufRead, BufReader, Read};

use bzip2::bufread::BzDecoder;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

use super::zeros::skip_zeros;

pub(super) type Stream<'a> = Box<dyn Read + Send + 'a>;

/// A way of compressing.
#[derive(Clone, Copy, Debug)]
pub(super) enum Packing {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

impl Packing {
    /// The compression of a file that starts with these bytes, if it is compressed.
    pub(super) fn of(start: &[u8]) -> Option<Packing> {
        match start {
            [0x1f, 0x8b, ..] => Some(Packing::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                Some(Packing::Zstd)
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Packing::Xz),
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', b'&', ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, ..] => Some(Packing::Bzip2),
            _ => None,
        }
    }

    pub(super) fn unpack<'a>(self, packed: impl Read + Send + 'a) -> Stream<'a> {
        let packed = BufReader::with_capacity(32 << 10, Box::new(packed) as Stream);
        Box::new(Unpacked { packing: self, member: Some(Member::Next(packed)) })
    }
}

type Packed<'a> = BufReader<Stream<'a>>;

/// The decoder of the current *member*. A compressed file may be a concatenation of members that
/// were compressed separately, as `cat a.gz b.gz` makes.
enum Member<'a> {
    /// Between two members, or at either end of the file.
    Next(Packed<'a>),
    Gzip(GzDecoder<Packed<'a>>),
    Zstd(Box<StreamingDecoder<Packed<'a>, FrameDecoder>>),
    /// This reader goes on to the next member by itself.
    Xz(Box<XzReader<Packed<'a>>>),
    Bzip2(BzDecoder<Packed<'a>>),
}

struct Unpacked<'a> {
    packing: Packing,
    member: Option<Member<'a>>,
}

impl Unpacked<'_> {
    fn read_on(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let length = match self.member.as_mut().filter(|_| !buffer.is_empty()) {
                None => return Ok(0),
                Some(Member::Next(_)) => 0,
                Some(Member::Gzip(member)) => member.read(buffer)?,
                Some(Member::Zstd(member)) => member.read(buffer)?,
                Some(Member::Xz(member)) => member.read(buffer)?,
                Some(Member::Bzip2(member)) => member.read(buffer)?,
            };
            if length > 0 {
                return Ok(length);
            }
            self.member = match self.member.take() {
                None | Some(Member::Xz(_)) => None,
                Some(Member::Next(packed)) => self.open(packed)?,
                Some(Member::Gzip(member)) => Some(Member::Next(member.into_inner())),
                Some(Member::Bzip2(member)) => Some(Member::Next(member.into_inner())),
                Some(Member::Zstd(member)) => {
                    let (packed, frame) = member.into_parts();
                    if frame
                        .get_checksum_from_data()
                        .is_some_and(|sum| Some(sum) != frame.get_calculated_checksum())
                    {
                        return Err(io::Error::other("its checksum is wrong"));
                    }
                    Some(Member::Next(packed))
                }
            };
        }
    }

    fn open<'a>(&self, mut packed: Packed<'a>) -> io::Result<Option<Member<'a>>> {
        // Tapes and block devices pad a file with zeros.
        if !skip_zeros(&mut packed)? {
            return Ok(None);
        }
        Ok(Some(match self.packing {
            Packing::Gzip => Member::Gzip(GzDecoder::new(packed)),
            Packing::Xz => Member::Xz(Box::new(XzReader::new(packed, true))),
            Packing::Bzip2 => Member::Bzip2(BzDecoder::new(packed)),
            // A skippable frame: four magic bytes, a 32-bit length, and that many bytes of
            // metadata.
            Packing::Zstd if matches!(packed.fill_buf()?, [0x50..=0x5f, ..]) => {
                let mut header = [0; 8];
                packed.read_exact(&mut header)?;
                io::copy(
                    &mut (&mut packed).take(u64::from_le_bytes(header) >> 32),
                    &mut io::sink(),
                )?;
                Member::Next(packed)
            }
            Packing::Zstd => {
                Member::Zstd(Box::new(StreamingDecoder::new(packed).map_err(io::Error::other)?))
            }
        }))
    }
}

impl Read for Unpacked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_on(buffer).map_err(|error| {
            let packing = format!("{:?}", self.packing).to_lowercase();
            io::Error::new(
                error.kind(),
                format!("its {packing} data is damaged or cut short ({error})"),
            )
        })
    }
}
