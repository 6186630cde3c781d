//! `nfer-decide report`

use std::time::{Duration, Instant};

use nfer_core::Options;
use nfer_decide::report::{Report, Subject};
use nfer_decide::shell::{Status, check_output, write_file};

use crate::answer::conclude;
use crate::inputs::{Context, all_inputs};
use crate::stop::{self, Stop};
use crate::{args, classify, decide};

/// The timeline gets this long even if deciding has spent the timeout.
const LEAST_TIME: Duration = Duration::from_millis(500);

pub fn run(args: &args::Report, context: &Context) -> Result<Status, Stop> {
    let started = Instant::now();
    stop::if_exhausted(|reason| Ok(stop::unknown(&format!("{reason}; no page is written"))));
    check_output(&args.output, &all_inputs(&args.spec, &args.traces))?;
    let options = context.semantics.over(Options::default(), args.question.fragment)?;
    let specification = context.specification(&args.spec, &args.traces, &options)?;
    let classification = &classify::within(specification, args.question.fragment)?;
    let target = args.question.target(specification);
    if target.is_none() && args.question.expect.is_some() {
        return Err(decide::no_target(specification).into());
    }
    let expected = args.question.expected(specification);
    let trace = context.trace(&args.traces, &args.trace_flags, specification, true)?;

    let decide = |target| {
        let query = args.question.query(target).witness(true);
        decide::search(specification, trace, query, context).map(|decision| (target, decision))
    };
    let decided = target.map(decide).transpose()?;
    // The engines have had their say, and what remains is bounded by the size of a page.
    stop::finishing();
    let overrun =
        context.timeout.map(|timeout| (started.elapsed() + LEAST_TIME).saturating_sub(timeout));
    let page_budget = context.budget.clone().counting_from(started + overrun.unwrap_or_default());
    let progress = context.progress("making the page");
    let report =
        Report::new(Subject { specification, trace, classification, decided }, &page_budget)?;
    drop(progress);
    write_file(&args.output, |out| report.write(out))?;

    let unknown = match decided {
        Some((_, decision)) => decision.reason().map(ToString::to_string),
        None => report.stopped().map(|reason| format!("evaluation stopped early: {reason}")),
    };
    Ok(match (unknown, decided.filter(|_| expected.is_some())) {
        (Some(reason), _) => stop::unknown(&reason),
        (None, Some((_, decision))) => conclude(decision.verdict(), expected),
        (None, None) => Status::Success,
    })
}
