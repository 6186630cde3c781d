//! `nfer-decide classify`: prints a specification's fragment, what a monitor must keep for it, how
//! it splits by keys, and its lints.

use nfer_base::interval::Order;
use nfer_core::large::Splitting;
use nfer_core::{Classification, Diagnostic, Fragment, Options, Retention, Specification};
use nfer_lang::lowered::Lowered;
use nfer_shell::{Status, as_flag, print_warnings, write_stdout};
use serde::Serialize;

use crate::args::Classify;
use crate::inputs::Context;
use crate::json;
use crate::stop::{self, Stop};

/// The object that `--json` prints.
#[derive(Serialize)]
struct Findings {
    #[serde(flatten)]
    classification: Classification,
    retention: Retention,
    split: Splitting,
    warnings: Vec<Diagnostic>,
}

pub fn run(args: &Classify, context: &Context) -> Result<Status, Stop> {
    let options = context.semantics.over(Options::default(), args.fragment)?;
    let source = context.source(&args.spec, "specification")?;
    let mut specification = Specification::parse(&source, &options)?;
    if let Some(is_on) = args.order.is_on() {
        specification = specification.in_order(if is_on { Order::Line } else { Order::Time })?;
    }
    let classification = within(&specification, args.fragment)?.respelt(as_flag);
    let (lints, retention) = (specification.lints(), Retention::of(&specification));
    let split = Splitting::of(&specification);
    let warnings = specification.warnings().iter().chain(&lints);
    stop::finishing();
    print_warnings(warnings.clone());
    if args.json {
        let warnings = warnings.map(|warning| warning.clone().respelt(as_flag)).collect();
        json::print(&Findings { classification, retention, split, warnings })?;
    } else if args.dot {
        write_stdout(|out| out.write_all(specification.dot().as_bytes()))?;
    } else {
        write_stdout(|out| writeln!(out, "{classification}\n{retention}\n{split}"))?;
    }
    Ok(Status::Success)
}

/// Classifies the specification in the fragment that is asked for, or else in the tightest one. It
/// is an error if the specification lies outside that fragment.
pub fn within(
    specification: &Specification,
    fragment: Option<Fragment>,
) -> Result<Classification, Diagnostic> {
    let tightest = specification.classify();
    match fragment {
        Some(fragment) => tightest.require(fragment),
        None => Ok(tightest),
    }
}
