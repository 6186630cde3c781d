//! `nfer-decide verify`: checks a witness or a certificate.
//!
//! Evidence records its own target, semantics and options for reading, and is checked under those.
//! A *departure* is one of them that differs from what the specification and the flags ask for. It
//! gives a warning, or under `--strict` a rejection.

use std::path::Path;

use nfer_base::budget::Meter;
use nfer_base::option::SWITCHES;
use nfer_base::text::composed;
use nfer_base::wording::counted;
use nfer_core::{Diagnostic, DiagnosticKind, Options, Source, Specification, Trace, TraceOptions};
use nfer_decide::{Certificate, Verification, Witness, verify};
use nfer_lang::lowered::{Lowered, Settings};
use nfer_shell::{
    Status, at_most_one_from_standard_input, print_diagnostic, print_styled, print_warnings,
    with_flags,
};
use nfer_trace::rows::Events;

use crate::answer::headline;
use crate::args::Verify;
use crate::inputs::{Context, all_inputs};
use crate::stop::{self, Stop};

/// Roughly how many bytes of memory each byte of the file needs, for its text and its parsed form.
const PARSED_BYTES: usize = 4;

/// The file that is verified.
enum Evidence {
    Witness(Witness),
    Certificate(Certificate),
}

/// The question that a file answers.
struct Claim<'a> {
    noun: &'static str,
    target: &'a str,
    options: Options,
    semantics: String,
}

impl Evidence {
    fn parse(source: &Source) -> Result<Evidence, Diagnostic> {
        match Certificate::is_claimed_by(source) {
            true => Certificate::parse(source).map(Evidence::Certificate),
            false => Witness::parse(source).map(Evidence::Witness),
        }
    }

    fn claim(&self) -> Claim<'_> {
        let (noun, target, options, semantics) = match self {
            Evidence::Witness(it) => ("witness", it.target(), it.options(), it.semantics()),
            Evidence::Certificate(it) => ("certificate", it.target(), it.options(), it.semantics()),
        };
        Claim { noun, target, options, semantics }
    }

    fn trace_options(&self) -> TraceOptions {
        match self {
            Evidence::Witness(_) => TraceOptions::default(),
            Evidence::Certificate(certificate) => certificate.trace_options(),
        }
    }

    /// What is proved of the target if the file is accepted.
    fn finding(&self) -> String {
        match self {
            Evidence::Witness(witness) => {
                format!("derived in {}", counted(witness.steps(), "step"))
            }
            Evidence::Certificate(it) if it.is_derived() => format!("derived, {}", it.method()),
            Evidence::Certificate(it) => format!("not derived, {}", it.method()),
        }
    }
}

pub fn run(args: &Verify, context: &Context) -> Result<Status, Stop> {
    stop::if_exhausted(|reason| say("unknown", Status::Unknown, &reason));
    let inputs = [all_inputs(&args.spec, &args.traces), vec![&args.evidence]].concat();
    at_most_one_from_standard_input(&inputs)?;
    let progress = (args.evidence.is_file()).then(|| context.progress("reading the evidence"));
    let evidence = &*Box::leak(Box::new(read(&args.evidence, context)?));
    drop(progress);
    let claim = evidence.claim();
    let options = context.semantics.over(claim.options.clone(), None)?;
    let specification = context.specification(&args.spec, &args.traces, &options)?;
    let flags = args.trace_flags.options(context.semantics.encoding)?;
    let given = flags
        .settings()
        .iter()
        .try_fold(evidence.trace_options(), |options, (name, text)| options.set(name, text))?;
    let (options, ignored) = nfer_core::trace_options(specification, given.budget(&context.budget));
    print_warnings(&ignored);
    let trace = context.trace(&args.traces, &options, specification, &[claim.target.into()])?;
    let (noun, target) = (claim.noun, claim.target.escape_debug());
    if let Some(wanted) = args.target.as_ref().filter(|name| composed(name) != claim.target) {
        stop::finishing();
        let cause = format!("the {noun} is for `{target}`, not `{wanted}`");
        return Ok(say("rejected", Status::No, &cause)?);
    }

    let mut departures = departures(args, specification, &claim, context)?;
    departures.extend(other_reading(specification, trace, flags));
    if args.strict && !departures.is_empty() {
        stop::finishing();
        return Ok(say("rejected", Status::No, &departures.join("\n"))?);
    }
    for departure in departures {
        let warning = Diagnostic::warning(departure).of_kind(DiagnosticKind::Evidence);
        print_diagnostic(
            &warning.with_help(format!("give --strict to have such a {noun} rejected")),
        );
    }

    let _progress = context.progress("verifying");
    let verification = match evidence {
        Evidence::Witness(witness) => verify(specification, trace, witness, &context.budget),
        Evidence::Certificate(it) => it.verify(specification, trace, &context.budget),
    }?;
    stop::finishing();
    Ok(match verification {
        Verification::Accepted => {
            // A verdict on a part of the trace must not read like one on the whole.
            let cuts = (Events::of(trace).reading().iter())
                .filter(|(name, _)| ["since", "until"].contains(name))
                .map(|(name, text)| format!(", only the events {name} {}", text.escape_debug()));
            let terms = claim.semantics.clone() + &String::from_iter(cuts);
            let proved = format!("`{target}` is {} ({terms})", evidence.finding());
            say("accepted", Status::Success, &proved)
        }
        Verification::Rejected(rejection) => say("rejected", Status::No, &rejection.to_string()),
        Verification::Unknown(cause) => say("unknown", Status::Unknown, &cause.to_string()),
    }?)
}

/// Reads the evidence, unless it is too large for the memory budget.
fn read(path: &Path, context: &Context) -> Result<Evidence, Stop> {
    let has_room = |bytes: usize| {
        let room = Meter::start(&context.budget).check_room(bytes.saturating_mul(PARSED_BYTES));
        room.map_err(|limit| Stop::Exhausted(format!("{limit} while the evidence was read")))
    };
    has_room(path.metadata().map_or(0, |file| file.len().try_into().unwrap_or(usize::MAX)))?;
    let source = context.source(path, "witness or certificate")?;
    has_room(source.text().len())?;
    Ok(Evidence::parse(&source)?)
}

/// The departures in target and semantics. They matter because valid evidence for a different
/// question says little about this one.
fn departures(
    args: &Verify,
    read: &Specification,
    claim: &Claim,
    context: &Context,
) -> Result<Vec<String>, Diagnostic> {
    let Claim { noun, semantics, .. } = claim;
    let (used, flags) = (read.settings(), context.options()?);
    let Ok(asked) = Specification::parse(read.program().source(), &flags) else {
        return Ok(vec![format!(
            "the {noun} was made with {semantics}, and the specification is invalid without that"
        )]);
    };
    // Naming the module that is loaded anyway changes nothing.
    let places = |specification: &Specification| -> Vec<_> {
        specification.program().rules().iter().map(|rule| rule.origin.span.clone()).collect()
    };
    let is_same_module = used.module == asked.settings().module || places(read) == places(&asked);
    let parts = |Settings { bound, minimal, compat, module }: &Settings| {
        [
            bound.as_ref().map_or("no bound".to_owned(), |bound| format!("bound {}", bound.get())),
            if *minimal { "minimality" } else { "no minimality" }.to_owned(),
            if *compat { "the C tool's reading" } else { "the paper's reading" }.to_owned(),
            match module.as_ref().filter(|_| !is_same_module) {
                Some(module) => format!("the module `{}`", module.escape_debug()),
                None => "the first module".to_owned(),
            },
        ]
    };
    let pairs = parts(used).into_iter().zip(parts(asked.settings()));
    let semantics = pairs.filter(|(made, said)| made != said).map(|(made, said)| {
        format!("the {noun} was made with {made}, but the specification and the flags say {said}")
    });
    Ok(other_target(args, read, claim).into_iter().chain(semantics).collect())
}

/// The departures in reading: options that were used only because the certificate records them.
fn other_reading(specification: &Specification, trace: &Trace, flags: TraceOptions) -> Vec<String> {
    let asked = nfer_core::trace_options(specification, flags).0.settings();
    let added = Events::of(trace).reading().iter().filter(|setting| !asked.contains(setting));
    let departure = |(name, text): &(&str, String)| {
        let value = if SWITCHES.contains(name) { format!("={text}") } else { format!(" {text:?}") };
        format!(
            "the certificate was made with --{name}{value}, which neither the specification nor the flags say"
        )
    };
    added.map(departure).collect()
}

/// The departure from the `//! target:` line, unless `--target` overrides that line.
fn other_target(args: &Verify, specification: &Specification, claim: &Claim) -> Option<String> {
    let own = specification.target().filter(|_| args.target.is_none())?;
    (own != claim.target).then(|| {
        let [made, own] = [claim.target, own].map(str::escape_debug);
        format!("the {} is for `{made}`, but the `//! target` line says `{own}`", claim.noun)
    })
}

fn say(word: &str, status: Status, detail: &str) -> Result<Status, Diagnostic> {
    print_styled(&format!("{}\n{}\n", headline(word, status), with_flags(detail)))?;
    Ok(status)
}
