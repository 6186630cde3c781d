//! `nfer-decide eval`

use nfer_core::{Diagnostic, Options, Selection, TimeUnit, Trace};
use nfer_decide::shell::{Status, print_diagnostic, print_warnings, write_stdout};
use nfer_lang::program::Program;
use nfer_trace::rows::Events;

use crate::args::Eval;
use crate::inputs::Context;
use crate::stop::{self, Stop};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Times {
    Ticks,
    Iso,
}

pub fn run(args: &Eval, context: &Context) -> Result<Status, Stop> {
    let options = context.semantics.over(Options::default(), None)?;
    let specification = context.specification(&args.spec, &args.traces, &options)?;
    let reading = context.trace_options(&args.trace_flags, specification)?;
    let trace = context.owned_trace(&args.traces, reading, specification, None)?;
    let selection = selection(args, specification.program(), &trace)?;
    if args.count {
        return crate::count::run(specification, &trace, &selection, args.format, context);
    }
    let tick = (args.times == Times::Iso).then(|| tick_of_dates(Events::of(&trace))).transpose()?;

    let progress = context.progress("evaluating");
    let pool =
        Box::leak(Box::new(selection.evaluate_owned(specification, trace, &context.budget)?));
    drop(progress);
    stop::finishing();
    print_warnings(pool.warnings());
    write_stdout(|out| match tick {
        Some(tick) => pool.write_with_dates(args.format, tick, out),
        None => pool.write(args.format, out),
    })?;
    Ok(Status::Success)
}

/// Ticks are dates if they have a length, since they then count from 1970.
pub fn tick_of_dates(events: &Events) -> Result<TimeUnit, Diagnostic> {
    if events.calendar().is_some_and(|calendar| !calendar.has_years()) {
        let warning = Diagnostic::warning("the trace has no years, so those printed are made up");
        print_diagnostic(&warning.with_help("give --year, the year of the first line"));
    }
    events.tick().ok_or_else(|| {
        Diagnostic::error("--times iso needs dates, but the trace's times are numbers")
            .with_help("say what they count since 1970 with --time-format s, ms, us or ns")
    })
}

fn selection(args: &Eval, program: &Program, trace: &Trace) -> Result<Selection, Diagnostic> {
    let selection = Selection::default().with_events(args.with_events);
    if args.only.is_empty() {
        return Ok(selection);
    }
    let mut names = Vec::new();
    for list in &args.only {
        // A name may itself hold a comma.
        match nfer_core::engine::require_name(list, program, trace) {
            Ok(()) => names.push(list.as_str()),
            Err(_) => names.extend(list.split(',').map(str::trim).filter(|name| !name.is_empty())),
        }
    }
    if names.is_empty() {
        return Err(Diagnostic::error("--only needs at least one name"));
    }
    for name in &names {
        let id = program.names().find(name);
        let (cause, help) = match id.filter(|&id| !program.producers(id).is_empty()) {
            Some(id) if program.prints(id) => continue,
            Some(_) => {
                ("comes from a silent import", "remove `silent`, or load its module with --module")
            }
            None if args.with_events || trace.names().all(|event| event != *name) => continue,
            None => ("is only in the trace", "add --with-events"),
        };
        let warning = Diagnostic::warning(format!("`{name}` {cause}, so it is not printed"));
        print_diagnostic(&warning.with_help(help));
    }
    Ok(selection.only(names))
}
