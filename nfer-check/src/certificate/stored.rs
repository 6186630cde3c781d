//! A certificate as JSON.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};

use nfer_base::{Diagnostic, Source};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::digest::Digests;
use super::{Certificate, Evidence};
use crate::diagrams::{Diagrams, Encoding, Field, Set};
use crate::json::{CERTIFICATE, Entries, Reader, Text};
use crate::ranges::Ranges;
use crate::witness::read::{StoredClock, StoredSemantics};
use crate::witness::write::{question, steps};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Document<'a> {
    #[serde(rename = "format")]
    _format: String,
    #[serde(rename = "version")]
    _version: u64,
    verdict: Verdict,
    #[serde(borrow)]
    target: Text<'a>,
    semantics: StoredSemantics<'a>,
    reading: Entries<'a>,
    digests: Digests,
    evidence: Kind,
    clock: Option<StoredClock<'a>>,
    steps: Option<Vec<&'a RawValue>>,
    ranges: Option<Vec<Ranges>>,
    encodings: Option<Vec<Encoding>>,
    fields: Option<Vec<Field>>,
    sets: Option<Vec<Set>>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Yes,
    No,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Witness,
    Evaluation,
    Ranges,
    Diagrams,
}

pub(super) fn read(source: &Source) -> Result<Certificate, Diagnostic> {
    let mut reader = Reader::open(source, &CERTIFICATE)?;
    let stored: Document = reader.parse(source.text())?;
    let (target, semantics) = (stored.target.0.into_owned(), reader.semantics(stored.semantics)?);
    let mut reading = BTreeMap::new();
    for (Text(name), raw) in stored.reading.0 {
        if reading.insert(name.into_owned(), reader.parse(raw.get())?).is_some() {
            return Err(reader.error(raw.get(), "this option is given twice"));
        }
    }
    super::trace_options(&reading).map_err(|error| {
        reader.unfit(&format!("the certificate's `reading` is malformed: {}", error.message()))
    })?;
    let diagrams = (stored.encodings, stored.fields, stored.sets);
    let evidence = match (stored.evidence, stored.clock, stored.steps, stored.ranges, diagrams) {
        (Kind::Witness, clock, Some(steps), None, (None, None, None)) => {
            Evidence::Witness(reader.witness(target.clone(), semantics.clone(), clock, &steps)?)
        }
        (Kind::Evaluation, None, None, None, (None, None, None)) => Evidence::Evaluation,
        (Kind::Ranges, None, None, Some(cover), (None, None, None)) => Evidence::Ranges(cover),
        (Kind::Diagrams, None, None, None, (Some(encodings), Some(fields), Some(sets))) => {
            Evidence::Diagrams(Diagrams { encodings, fields, sets })
        }
        _ => {
            return Err(
                reader.unfit("the certificate does not hold just the `evidence` that it names")
            );
        }
    };
    let is_derived = stored.verdict == Verdict::Yes;
    Ok(Certificate { is_derived, target, semantics, reading, digests: stored.digests, evidence })
}

pub(super) fn write(out: impl Write, certificate: &Certificate) -> io::Result<()> {
    let Certificate { is_derived, target, semantics, reading, digests, evidence } = certificate;
    let out = &mut BufWriter::new(out);
    writeln!(
        out,
        "{{\n  \"format\": \"{}\",\n  \"version\": {},",
        CERTIFICATE.name, CERTIFICATE.version
    )?;
    writeln!(out, "  \"verdict\": \"{}\",", if *is_derived { "yes" } else { "no" })?;
    question(out, target, semantics)?;
    writeln!(out, "  \"reading\": {},", serde_json::to_string(reading)?)?;
    writeln!(out, "  \"digests\": {},", serde_json::to_string(digests)?)?;
    write!(out, "  \"evidence\": ")?;
    match evidence {
        Evidence::Witness(witness) => {
            writeln!(out, "\"witness\",")?;
            steps(out, witness)?;
        }
        Evidence::Evaluation => write!(out, "\"evaluation\"")?,
        Evidence::Ranges(cover) => {
            write!(out, "\"ranges\"")?;
            list(out, "ranges", cover)?;
        }
        Evidence::Diagrams(Diagrams { encodings, fields, sets }) => {
            write!(out, "\"diagrams\"")?;
            list(out, "encodings", encodings)?;
            list(out, "fields", fields)?;
            list(out, "sets", sets)?;
        }
    }
    writeln!(out, "\n}}")?;
    out.flush()
}

/// A further field that is a list, one item a line.
fn list(out: &mut impl Write, field: &str, items: &[impl Serialize]) -> io::Result<()> {
    write!(out, ",\n  \"{field}\": [")?;
    for (index, item) in items.iter().enumerate() {
        out.write_all(if index == 0 { b"\n    " } else { b",\n    " })?;
        serde_json::to_writer(&mut *out, item)?;
    }
    write!(out, "\n  ]")
}
