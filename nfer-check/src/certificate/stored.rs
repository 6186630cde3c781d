//! A certificate as JSON.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Write};

use nfer_base::{Diagnostic, Source};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::digest::Digests;
use super::{Certificate, Evidence};
use crate::bits::layout::{Diagrams, Encoding, Field, Set};
use crate::clauses::Lemma;
use crate::invariant::{Invariant, Summary};
use crate::json::{CERTIFICATE, Entries, Reader, Text};
use crate::linear::Proof;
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
    proof: Option<Vec<Lemma>>,
    summaries: Option<Vec<Summary>>,
    proofs: Option<Vec<Proof>>,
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
    Clauses,
    Invariant,
}

pub(super) fn read(source: &Source) -> Result<Certificate, Diagnostic> {
    let mut reader = Reader::open(source, &CERTIFICATE)?;
    let mut stored: Document = reader.parse(source.text())?;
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
    let mut layout = || {
        let (encodings, fields, sets) =
            (stored.encodings.take()?, stored.fields.take()?, stored.sets.take()?);
        Some(Diagrams { encodings, fields, sets })
    };
    let evidence = match stored.evidence {
        Kind::Witness => (stored.steps.take())
            .map(|steps| {
                reader.witness(target.clone(), semantics.clone(), stored.clock.take(), &steps)
            })
            .transpose()?
            .map(Evidence::Witness),
        Kind::Evaluation => Some(Evidence::Evaluation),
        Kind::Ranges => stored.ranges.take().map(Evidence::Ranges),
        Kind::Diagrams => layout().map(Evidence::Diagrams),
        Kind::Clauses => layout()
            .zip(stored.proof.take())
            .map(|(layout, proof)| Evidence::Clauses(layout, proof)),
        Kind::Invariant => (stored.summaries.take().zip(stored.proofs.take()))
            .map(|(summaries, proofs)| Evidence::Invariant(Invariant { summaries, proofs })),
    };
    // The fields of the named kind have been taken, so any that remain belong to another kind.
    let has_more = stored.clock.is_some()
        || stored.steps.is_some()
        || stored.ranges.is_some()
        || stored.encodings.is_some()
        || stored.fields.is_some()
        || stored.sets.is_some()
        || stored.proof.is_some()
        || stored.summaries.is_some()
        || stored.proofs.is_some();
    let evidence = evidence.filter(|_| !has_more).ok_or_else(|| {
        reader.unfit("the certificate does not hold just the `evidence` that it names")
    })?;
    let is_derived = stored.verdict == Verdict::Yes;
    Ok(Certificate { is_derived, target, semantics, reading, digests: stored.digests, evidence })
}

/// The options for reading that version 1 lacks.
const OF_VERSION_2: [&str; 4] = ["line-order", "since", "skip-bad-lines", "until"];

pub(super) fn write(out: impl Write, certificate: &Certificate) -> io::Result<()> {
    let Certificate { is_derived, target, semantics, reading, digests, evidence } = certificate;
    let out = &mut BufWriter::new(out);
    let version = match evidence {
        Evidence::Witness(witness) if witness.has_spans() => 4,
        Evidence::Invariant(_) => 3,
        Evidence::Witness(witness) if witness.has_repeat() => 3,
        Evidence::Clauses(..) => 2,
        _ if OF_VERSION_2.iter().any(|&option| reading.contains_key(option)) => 2,
        _ => 1,
    };
    writeln!(out, "{{\n  \"format\": \"{}\",\n  \"version\": {version},", CERTIFICATE.name)?;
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
        Evidence::Diagrams(diagrams) => layout(out, "diagrams", diagrams)?,
        Evidence::Clauses(diagrams, proof) => {
            layout(out, "clauses", diagrams)?;
            list(out, "proof", proof)?;
        }
        Evidence::Invariant(Invariant { summaries, proofs }) => {
            write!(out, "\"invariant\"")?;
            list(out, "summaries", summaries)?;
            list(out, "proofs", proofs)?;
        }
    }
    writeln!(out, "\n}}")?;
    out.flush()
}

fn layout(out: &mut impl Write, kind: &str, diagrams: &Diagrams) -> io::Result<()> {
    write!(out, "\"{kind}\"")?;
    list(out, "encodings", &diagrams.encodings)?;
    list(out, "fields", &diagrams.fields)?;
    list(out, "sets", &diagrams.sets)
}

/// Writes a comma and then a field that is a list, one item a line.
fn list(out: &mut impl Write, field: &str, items: &[impl Serialize]) -> io::Result<()> {
    write!(out, ",\n  \"{field}\": [")?;
    for (index, item) in items.iter().enumerate() {
        out.write_all(if index == 0 { b"\n    " } else { b",\n    " })?;
        serde_json::to_writer(&mut *out, item)?;
    }
    write!(out, "\n  ]")
}
