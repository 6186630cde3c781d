//! The lines that patterns matched, kept for explanations.

/// The most bytes that are kept of one line.
const LONGEST: usize = 500;

/// The matched lines of one piece of a file.
#[derive(Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Excerpts {
    text: String,
    /// The number of each line, and where its text ends.
    lines: Vec<(u32, usize)>,
}

impl Excerpts {
    /// Keeps the text of a line. Lines must be added in order.
    #[inline]
    pub(crate) fn keep(&mut self, line: u32, text: &str) {
        let kept = text.floor_char_boundary(LONGEST);
        self.text.push_str(&text[..kept]);
        self.text.extend((kept < text.len()).then_some('…'));
        self.lines.push((line, self.text.len()));
    }

    /// Moves the lines out, unless there are none, and keeps the room for more.
    pub(crate) fn take(&mut self) -> Option<Excerpts> {
        let taken = Excerpts { text: self.text.clone(), lines: self.lines.clone() };
        self.text.clear();
        self.lines.clear();
        (!taken.lines.is_empty()).then_some(taken)
    }

    /// The text of a line, unless several messages share it, as in a JSON array.
    pub(crate) fn get(&self, line: u32) -> Option<&str> {
        let at = self.lines.partition_point(|&(other, _)| other < line);
        let on_line = |at: usize| self.lines.get(at).filter(|(other, _)| *other == line);
        let (_, end) = on_line(at).filter(|_| on_line(at + 1).is_none())?;
        Some(&self.text[at.checked_sub(1).map_or(0, |before| self.lines[before].1)..*end])
    }

    pub(crate) fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&*self.lines)
    }
}
