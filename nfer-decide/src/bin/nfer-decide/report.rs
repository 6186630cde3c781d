//! `nfer-decide report`

use std::time::{Duration, Instant};

use nfer_core::Options;
use nfer_decide::{Decision, Report};
use nfer_shell::{Status, as_flag, check_output, print_warnings, write_file};

use crate::answer::conclude;
use crate::flags::set;
use crate::inputs::{Context, all_inputs};
use crate::stop::{self, Stop};
use crate::{args, classify, question};

/// The timeline gets this long even if deciding has spent the timeout.
const LEAST_TIME: Duration = Duration::from_millis(500);

pub fn run(args: &args::Report, context: &Context) -> Result<Status, Stop> {
    let started = Instant::now();
    stop::if_exhausted(|reason| Ok(stop::unknown(&format!("{reason}; no page is written"))));
    check_output(&args.output, &all_inputs(&args.files.spec, &args.files.traces))?;
    let options = context.semantics.over(Options::default(), args.question.fragment)?;
    let specification = context.specification(&args.files.spec, &args.files.traces, &options)?;
    classify::within(specification, args.question.fragment)?;
    let target = args.question.target(specification);
    if target.is_none() && args.question.expect.is_some() {
        return Err(question::no_target(specification).into());
    }
    let expected = args.question.expected(specification);
    let reading = context.trace_options(&args.trace_flags, specification)?.keep_lines(true);
    let trace = context.trace(&args.files.traces, &reading, specification, &[])?;

    let decide = |target| {
        let query = args.question.query(target).witness(true);
        question::search(specification, trace, query, context, &|_| ())
    };
    let decision = target.map(decide).transpose()?;
    // The engines have had their say, and what remains is bounded by the size of a page.
    stop::finishing();
    let overrun =
        context.timeout.map(|timeout| (started.elapsed() + LEAST_TIME).saturating_sub(timeout));
    let page_budget = context.budget.clone().counting_from(started + overrun.unwrap_or_default());
    let progress = context.progress("making the page");
    let report = set(Report::new(specification, trace), decision, Report::decision);
    let report = set(report, args.question.expect, Report::expects_target);
    let report = set(report, args.question.fragment, Report::fragment);
    let page = report.budget(page_budget).page()?.respelt(as_flag);
    drop(progress);
    write_file(&args.output, |out| page.write(out))?;

    // The page runs every rule, so it may warn of more than the decision did.
    let printed = decision.map_or(&[][..], Decision::warnings);
    print_warnings(page.warnings().iter().filter(|warning| !printed.contains(warning)));

    let Some(decision) = decision else {
        let stopped = page.stopped().map(|reason| format!("evaluation stopped early: {reason}"));
        return Ok(stopped.as_deref().map_or(Status::Success, stop::unknown));
    };
    Ok(match (decision.reason(), expected) {
        (Some(reason), _) => stop::unknown(&reason.to_string()),
        (None, Some(_)) => conclude(decision.verdict(), expected),
        (None, None) => Status::Success,
    })
}
