//! Character encodings, and what the first bytes of a file show about its encoding or format.

use std::fmt;
use std::str::FromStr;

use encoding_rs::{REPLACEMENT, UTF_8, UTF_16BE, UTF_16LE};

use crate::diagnostic::Diagnostic;
use crate::wording::cited;

/// A character encoding, parsed from a name such as `windows-1252`, `cp1251` or `shift_jis`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(super) &'static encoding_rs::Encoding);

impl Encoding {
    /// The encoding that the first bytes of a file prove, and the length of its byte-order mark.
    pub(super) fn evident(start: &[u8]) -> Option<(Encoding, usize)> {
        let unmarked = || {
            // Our formats are mostly ASCII, and in UTF-16 one byte of each ASCII character is zero.
            let zeros = |side| start.chunks_exact(2).filter(|pair| pair[side] == 0).count();
            let often = start.len() / 8 + 1;
            match (zeros(0), zeros(1)) {
                (first, second) if second >= often && first * 8 < second => Some((UTF_16LE, 0)),
                (first, second) if first >= often && second * 8 < first => Some((UTF_16BE, 0)),
                _ => None,
            }
        };
        let (encoding, mark) = encoding_rs::Encoding::for_bom(start).or_else(unmarked)?;
        Some((Encoding(encoding), mark))
    }

    pub(super) fn is_utf16(self) -> bool {
        self.0 == UTF_16LE || self.0 == UTF_16BE
    }

    pub(super) fn is_utf8(self) -> bool {
        self.0 == UTF_8
    }
}

impl FromStr for Encoding {
    type Err = Diagnostic;

    fn from_str(name: &str) -> Result<Encoding, Diagnostic> {
        let label = match name.to_ascii_lowercase().as_str() {
            "latin-1" => "latin1".to_owned(),
            "utf16" => "utf-16".to_owned(),
            "cp874" => "windows-874".to_owned(),
            "cp932" => "shift_jis".to_owned(),
            "cp936" => "gbk".to_owned(),
            "cp949" => "euc-kr".to_owned(),
            "cp950" => "big5".to_owned(),
            other => other.to_owned(),
        };
        let found = encoding_rs::Encoding::for_label(label.as_bytes());
        found.filter(|&encoding| encoding != REPLACEMENT).map(Encoding).ok_or_else(|| {
            Diagnostic::error(format!(
                "{} is not a known encoding; try utf-8, utf-16le, windows-1250 to windows-1258, \
                 macintosh, shift_jis, gbk, big5 or euc-kr",
                cited(name)
            ))
        })
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.name())
    }
}

/// What a file is and how to convert it, if its first bytes show that it is no text.
pub(super) fn foreign_kind(start: &[u8], name: &str) -> Option<String> {
    const WORKBOOK: &str =
        "a workbook; save the sheet as CSV, as with `soffice --headless --convert-to csv FILE`";
    const UTF_32: &str = "in UTF-32; convert it with `iconv -f utf-32 -t utf-8 FILE`";
    const SIGNATURES: [(&[u8], &str); 8] = [
        (
            b"PK\x03\x04",
            "a zip archive; unpack it with `unzip FILE`, or if it is a workbook save the sheet as CSV",
        ),
        (b"\xd0\xcf\x11\xe0", WORKBOOK),
        (b"\x04\x22\x4d\x18", "compressed with lz4; unpack it with `lz4 -dc FILE`"),
        (
            b"PAR1\x15",
            "in Parquet format; export it as CSV with `duckdb -c \"COPY (FROM read_parquet('FILE')) TO 'trace.csv'\"`",
        ),
        (
            b"SQLite format 3\0",
            "an SQLite database; export a table as CSV with `sqlite3 -csv -header FILE 'SELECT * FROM events'`",
        ),
        (b"%PDF-", "a PDF document, not plain text"),
        (b"\xff\xfe\0\0", UTF_32),
        (b"\0\0\xfe\xff", UTF_32),
    ];
    let &(signature, kind) =
        SIGNATURES.iter().find(|(signature, _)| start.starts_with(signature))?;
    // A workbook is a zip archive, whose first entry is named after a header of 30 bytes.
    let entries: [&[u8]; 5] = [b"[Content_Types]", b"_rels/", b"docProps/", b"xl/", b"mimetype"];
    let is_workbook = signature.starts_with(b"PK")
        && start.get(30..).is_some_and(|entry| entries.iter().any(|name| entry.starts_with(name)));
    let is_plain =
        !name.starts_with('-') && name.chars().all(|c| c.is_alphanumeric() || "-_./".contains(c));
    Some(
        if is_workbook { WORKBOOK } else { kind }
            .replace("FILE", if is_plain { name } else { "FILE" }),
    )
}

/// Whether a run of bytes above ASCII is what Western European text in Windows-1252 looks like:
/// one or two common letters or signs. Other scripts make longer runs, or use other bytes.
pub(super) fn looks_western(run: &[u8]) -> bool {
    const SIGNS: &[u8] =
        b"\x80\x85\x91\x92\x93\x94\x96\x97\x99\xa0\xa1\xa3\xa7\xa9\xab\xae\xb0\xb1\xb2\xb5\xb7\xbb\xd7";
    let is_letter = |byte| matches!(byte, 0xc0..=0xcf | 0xd1..=0xdc | 0xdf..=0xef | 0xf1..=0xfc);
    run.len() <= 2 && run.iter().all(|byte| is_letter(*byte) || SIGNS.contains(byte))
}
