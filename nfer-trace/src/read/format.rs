//! What the reader of each input format has to provide.

use nfer_base::Diagnostic;
use nfer_base::text::{Decoded, decode};

use super::fault::Fault;
use super::log::Log;
use super::rows::Rows;

/// A way of reading a file in pieces that do not depend on one another.
pub(super) trait Format: Send + Sync {
    /// The length of the longest prefix of `bytes` that holds only whole records, or `None` if the
    /// first record is incomplete.
    fn whole_records(&self, bytes: &[u8]) -> Option<usize>;

    /// The text of a piece.
    fn decode<'b>(&self, bytes: &'b [u8], surely_utf8: bool) -> Result<Decoded<'b>, Diagnostic> {
        decode(bytes, surely_utf8)
    }

    /// Reads the records of a piece, which may be the last of the file.
    fn read<'t>(&self, text: &'t str, is_last: bool, rows: &mut Rows) -> Result<(), Fault<'t>>;

    /// For the error about a record that is too long: what a record is called, and advice.
    fn overlong(&self) -> (&'static str, &'static str);

    /// What the format is called, and what is known of how and where times are written in it.
    fn describe(&self) -> (&'static str, Vec<String>);

    /// Whether reading can go on at the next line after a fault.
    fn can_skip_lines(&self) -> bool {
        true
    }

    /// Whether the file's first lines named its columns, so that the records alone cannot be read.
    fn has_header(&self) -> bool {
        false
    }

    /// This reader, if it is that of a raw log. A stream must let it [learn](Log::learn) from lines
    /// before it reads them.
    fn as_log(&mut self) -> Option<&mut Log> {
        None
    }
}
