//! A suite as the JUnit XML that CI servers show.

use std::io::{self, Write};

use nfer_check::phrases::printable;

use super::suite::{Case, Outcome, Suite};
use super::text::remark;

impl Suite {
    /// Writes a `testcase` for each case. One that failed has a `failure`, and one that is unknown an `error`.
    pub fn write_junit(&self, mut out: impl Write) -> io::Result<()> {
        let count = |outcome| self.cases.iter().filter(|case| case.outcome == outcome).count();
        let (tests, failures, errors) =
            (self.cases.len(), count(Outcome::Failed), count(Outcome::Unknown));
        let totals = format!(
            r#"name="{}" tests="{tests}" failures="{failures}" errors="{errors}""#,
            escaped(&self.name)
        );
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(out, "<testsuites {totals}>\n  <testsuite {totals} skipped=\"0\">")?;
        for case @ Case { title, place, outcome, .. } in &self.cases {
            let (name, file, line) = (escaped(title), escaped(&place.file), place.line);
            write!(
                out,
                r#"    <testcase name="{name}" classname="{file}" file="{file}" line="{line}""#
            )?;
            if *outcome == Outcome::Held {
                writeln!(out, "/>")?;
                continue;
            }
            let element = if *outcome == Outcome::Failed { "failure" } else { "error" };
            // Some servers show only the message, and others only the text.
            let text = lines([case.summary()].into_iter().chain(case.details()));
            write!(
                out,
                ">\n      <{element} type=\"{outcome}\" message=\"{}\">",
                escaped(&case.summary())
            )?;
            writeln!(out, "{text}</{element}>\n    </testcase>")?;
        }
        let warnings = self.warnings.iter().flat_map(|it| remark("warning", it));
        for (element, text) in
            [("system-out", lines(self.remarks())), ("system-err", lines(warnings))]
        {
            if !text.is_empty() {
                writeln!(out, "    <{element}>{text}</{element}>")?;
            }
        }
        writeln!(out, "  </testsuite>\n</testsuites>")
    }
}

fn lines(all: impl IntoIterator<Item = String>) -> String {
    Vec::from_iter(all.into_iter().map(|line| escaped(&line))).join("\n")
}

/// Escapes text for XML. It replaces control characters, U+FFFE and U+FFFF, most of which XML 1.0
/// cannot hold.
fn escaped(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
