//! Puts the data, the styles and the scripts into one file.

use std::io::{self, Write};

use nfer_core::{Diagnostic, OptionMention, respell};
use serde::Serialize;
use serde_json::ser::Formatter;

use super::data::Data;

/// The web page of a [`Report`](super::Report). It needs no other file and no network.
#[derive(Debug)]
pub struct Page {
    pub(super) data: Data,
    pub(super) warnings: Vec<Diagnostic>,
}

impl Page {
    /// The whole document. To show it within another, make it the `srcdoc` of an `iframe`.
    pub fn to_html(&self) -> String {
        let mut bytes = Vec::new();
        self.write(&mut bytes).expect("writing to memory does not fail");
        String::from_utf8(bytes).expect("every part of a page is text")
    }

    /// Writes the whole document.
    pub fn write(&self, out: impl Write) -> io::Result<()> {
        write(out, &self.data)
    }

    /// Why the timeline's evaluation ended before the fixed point, if it did.
    pub fn stopped(&self) -> Option<&str> {
        self.data.stopped.as_deref()
    }

    /// The warnings of the timeline's evaluation, which runs every rule.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The same page with each option that it names spelt by `spell`, say as a flag.
    #[must_use]
    pub fn respelt(mut self, mut spell: impl FnMut(OptionMention) -> String) -> Page {
        for text in self.data.reasons.iter_mut().chain(&mut self.data.warnings) {
            *text = respell(text, &mut spell);
        }
        self
    }
}

/// The page up to its data. The content security policy forbids every request, so the page looks
/// the same offline and leaks nothing.
const OPENING: &str = concat!(
    "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n",
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n",
    "<meta http-equiv=\"Content-Security-Policy\" ",
    "content=\"default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n",
    "<title>nfer report</title>\n<style>\n",
    include_str!("assets/style.css"),
    "</style>\n</head>\n<body>\n",
    include_str!("assets/body.html"),
    "<script id=\"data\" type=\"application/json\">",
);

const CLOSING: &str = concat!(
    "</script>\n<script>\n\"use strict\";\n",
    include_str!("assets/model.js"),
    include_str!("assets/time.js"),
    include_str!("assets/filter.js"),
    include_str!("assets/view.js"),
    include_str!("assets/address.js"),
    include_str!("assets/tracks.js"),
    include_str!("assets/plot.js"),
    include_str!("assets/timeline.js"),
    include_str!("assets/derivation.js"),
    include_str!("assets/log.js"),
    include_str!("assets/durations.js"),
    include_str!("assets/table.js"),
    include_str!("assets/graph.js"),
    include_str!("assets/main.js"),
    "</script>\n</body>\n</html>\n",
);

/// JSON without `<`, the only character that can end a script element or change how it is read.
struct InScript;

impl Formatter for InScript {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        for (index, piece) in text.split('<').enumerate() {
            out.write_all(if index == 0 { b"" } else { br"\u003c" })?;
            out.write_all(piece.as_bytes())?;
        }
        Ok(())
    }
}

fn write(mut out: impl Write, data: &impl Serialize) -> io::Result<()> {
    out.write_all(OPENING.as_bytes())?;
    data.serialize(&mut serde_json::Serializer::with_formatter(&mut out, InScript))?;
    out.write_all(CLOSING.as_bytes())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_leave_the_data_element() {
        let text = "</script><!--<<script>\\<";
        let mut page = Vec::new();
        write(&mut page, &[text]).unwrap();
        let data = &page[OPENING.len()..page.len() - CLOSING.len()];
        assert!(!data.contains(&b'<'));
        assert_eq!(serde_json::from_slice::<[String; 1]>(data).unwrap(), [text]);
    }
}
