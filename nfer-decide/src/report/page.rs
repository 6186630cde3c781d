//! Puts the data, the styles and the scripts into one file.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::Formatter;

/// The policy forbids every request, so the page shows the same offline and leaks nothing.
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
    include_str!("assets/plot.js"),
    include_str!("assets/timeline.js"),
    include_str!("assets/derivation.js"),
    include_str!("assets/list.js"),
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

pub(super) fn write(mut out: impl Write, data: &impl Serialize) -> io::Result<()> {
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
