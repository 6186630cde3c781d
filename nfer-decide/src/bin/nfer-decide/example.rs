//! `nfer-decide example` and `nfer-decide compare`: search for a trace, and print the outcome.

use std::path::{Path, PathBuf};

use clap::builder::RangedU64ValueParser;
use clap::{Args, ValueHint};
use nfer_base::wording::{cited, counted};
use nfer_core::{Diagnostic, Interval, Specification, TimeUnit};
use nfer_decide::{TraceQuery, TraceSearch};
use nfer_lang::lowered::Lowered;
use nfer_shell::{
    Status, at_most_one_from_standard_input, print_note, print_warnings, with_flags, write_stdout,
};

use crate::answer::headline;
use crate::flags::{parsed, set};
use crate::inputs::Context;
use crate::question::required_target;
use crate::reading::OrderFlag;
use crate::stop::{self, Stop};

/// The most intervals that a comparison lists for each specification.
const MOST_SHOWN: usize = 20;

#[derive(Debug, Args)]
pub struct Example {
    /// The rules; `-` is standard input
    #[arg(value_hint = ValueHint::FilePath)]
    spec: PathBuf,
    #[command(flatten)]
    scope: Scope,
}

#[derive(Debug, Args)]
pub struct Compare {
    /// The rules as they were; `-` is standard input
    #[arg(value_hint = ValueHint::FilePath)]
    old: PathBuf,
    /// The rules as they are now
    #[arg(value_hint = ValueHint::FilePath)]
    new: PathBuf,
    #[command(flatten)]
    scope: Scope,
}

#[derive(Debug, Args)]
struct Scope {
    /// The name to derive [default: the specification's `//! target:` line]
    #[arg(long, short, value_name = "NAME")]
    target: Option<String>,
    /// Search traces of up to this many events [default: 8, and longer ones that repeat a few]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(0..=10_000))]
    events: Option<usize>,
    /// Take each number in an event to be an integer
    #[arg(long)]
    integers: bool,
    /// One tick, for durations: ns, us, ms, s, min, h, d or 10ms [default: as the rules say, or ms]
    #[arg(long, value_name = "UNIT", value_parser = parsed::<TimeUnit>)]
    time_unit: Option<TimeUnit>,
    #[command(flatten)]
    order: OrderFlag,
}

impl Scope {
    fn query(&self, target: &str, context: &Context) -> TraceQuery {
        let query = TraceQuery::new(target).integers(self.integers).budget(context.budget.clone());
        let query = set(query, self.events, TraceQuery::events);
        let query = set(query, self.order.is_on(), TraceQuery::line_order);
        set(query, self.time_unit, TraceQuery::time_unit)
    }
}

pub fn example(args: &Example, context: &Context) -> Result<Status, Stop> {
    let specification = read(&args.spec, context)?;
    let target = required_target(args.scope.target.as_deref(), &specification)?;
    let progress = context.progress("searching");
    let outcome = nfer_decide::example(&specification, &args.scope.query(target, context))?;
    drop(progress);
    conclude(&outcome, [Status::Success, Status::No], "never")
}

pub fn compare(args: &Compare, context: &Context) -> Result<Status, Stop> {
    at_most_one_from_standard_input(&[&args.old, &args.new])?;
    let (old, new) = (read(&args.old, context)?, read(&args.new, context)?);
    let target = match (args.scope.target.as_deref(), old.target(), new.target()) {
        (None, Some(old), Some(new)) if old != new => {
            let message = format!("one target is {} and the other {}", cited(old), cited(new));
            return Err(Diagnostic::error(message).with_help("give --target NAME").into());
        }
        (given, of_old, _) => required_target(given.or(of_old), &new)?,
    };
    let progress = context.progress("comparing");
    let outcome = nfer_decide::compare(&old, &new, &args.scope.query(target, context))?;
    drop(progress);
    let status = conclude(&outcome, [Status::No, Status::Success], "same")?;
    if let TraceSearch::Found(example) = &outcome {
        let events = counted(example.events().len(), "event");
        print_note(&format!("{}: on this trace of {events}", headline("different", status)));
        show(&old, target, example.derived(), example.derived_by_new(), '<');
        show(&new, target, example.derived_by_new(), example.derived(), '>');
    }
    Ok(status)
}

fn read(path: &Path, context: &Context) -> Result<Specification, Diagnostic> {
    let options = context.options()?;
    let specification = Specification::parse(&context.source(path, "specification")?, &options)?;
    print_warnings(specification.warnings());
    Ok(specification)
}

/// Prints a trace on standard output, and any other outcome on standard error. The status is
/// `found` for a trace and `proved` for a proof that there is none, which `word` introduces.
fn conclude(
    outcome: &TraceSearch,
    [found, proved]: [Status; 2],
    word: &str,
) -> Result<Status, Stop> {
    stop::finishing();
    Ok(match outcome {
        TraceSearch::Found(example) => {
            print_warnings(example.warnings());
            write_stdout(|out| write!(out, "{example}"))?;
            found
        }
        TraceSearch::Impossible(proof) => {
            print_note(&format!("{}: {proof}", headline(word, proved)));
            proved
        }
        TraceSearch::Unknown(searched) => stop::unknown(&with_flags(searched)),
        _ => stop::unknown("the search has no answer"),
    })
}

/// Lists what one specification derives. The intervals that the other does not derive come first,
/// each with `mark`.
fn show(
    specification: &Specification,
    target: &str,
    own: &[Interval],
    other: &[Interval],
    mark: char,
) {
    let (file, count) = (specification.program().source().name(), counted(own.len(), "interval"));
    print_note(&format!("{file} derives {count} of {}", cited(target)));
    let mut lines = Vec::from_iter(own.iter().map(|it| (other.binary_search(it).is_ok(), it)));
    lines.sort();
    for &(is_shared, interval) in lines.iter().take(MOST_SHOWN) {
        print_note(&format!("{} {interval}", if is_shared { ' ' } else { mark }));
    }
    if own.len() > MOST_SHOWN {
        print_note(&format!("  and {} more", own.len() - MOST_SHOWN));
    }
}
