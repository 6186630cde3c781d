//! `nfer-decide eval`: prints the intervals that the rules derive.

use std::collections::BTreeMap;

use nfer_core::frame::lineages;
use nfer_core::large::{self, Arrangement};
use nfer_core::{Diagnostic, Selection, Trace};
use nfer_decide::large::count_log;
use nfer_lang::lowered::Lowered;
use nfer_lang::program::Program;
use nfer_shell::{Status, print_diagnostic, print_note, print_warnings, with_flags, write_stdout};
use nfer_trace::people::Calendar;
use nfer_trace::rows::Events;

use crate::args::Eval;
use crate::inputs::Context;
use crate::printing::{Layout, tick_of_dates};
use crate::sorting::sort_keys;
use crate::stop::{self, Stop};
use crate::table::{Spelling, write_results};

pub fn run(args: &Eval, context: &Context) -> Result<Status, Stop> {
    let options = context.options()?;
    let specification = context.specification(&args.files.spec, &args.files.traces, &options)?;
    let reading = context.trace_options(&args.trace_flags, specification)?;
    let program = specification.program();
    // `--only` may name events too, so `selection` checks it once the trace has been read.
    let only = args.printing.only(|name| program.names().find(name).is_some());
    let only = only.ok().flatten().unwrap_or_default();
    let log = context.log(&args.files.traces, &reading)?;
    let (trace, stop) = (log.outline(), |error| Stop::advised(error, specification, &only));
    context.warn(trace, specification, &only);
    if args.verbose {
        Events::of(trace).overviews().for_each(|overview| print_note(&with_flags(&overview)));
    }
    let selection = selection(args, program, trace)?;
    if program.rules().is_empty() && !specification.patterns().is_empty() && !args.with_events {
        print_note("There are no rules yet. --with-events prints what the patterns match.");
    }
    if args.count {
        let progress = context.progress("counting");
        let counts = count_log(specification, log, &selection, &context.budget).map_err(stop)?;
        drop(progress);
        return crate::count::print(&counts, args.format);
    }
    let tick = args.printing.wants_dates().then(|| tick_of_dates(trace)).transpose()?;
    let keys = match args.format == Layout::Table || !args.sort.is_empty() {
        true => lineages(
            specification,
            trace,
            |name| only.is_empty() || only.iter().any(|it| it == name),
            args.with_events,
        ),
        false => BTreeMap::new(),
    };
    let order = sort_keys(&args.sort, &keys.keys().map(|key| &**key).collect())?;
    let calendar = Events::of(trace).calendar().filter(|_| !args.printing.wants_ticks());
    let spelling = Spelling {
        calendar: tick.map(Calendar::new).or(calendar),
        tick: trace.tick(),
        lineages: keys,
    };

    let progress = context.progress("evaluating");
    let arrangement = Arrangement { keys: order, limit: args.limit };
    let results = large::evaluate(&selection, specification, log, arrangement).map_err(stop)?;
    let results = Box::leak(Box::new(results));
    drop(progress);
    stop::finishing();
    print_warnings(results.warnings());
    write_stdout(|out| match args.format {
        Layout::Table => write_results(results, &spelling, out),
        Layout::Rows(format) => results.write(format, tick, out),
    })?;
    Ok(Status::Success)
}

/// Which intervals to print. It warns of each name in `--only` that will not be printed.
fn selection(args: &Eval, program: &Program, trace: &Trace) -> Result<Selection, Diagnostic> {
    let selection = Selection::default().with_events(args.with_events);
    let is_name = |name: &str| nfer_core::engine::require_name(name, program, trace).is_ok();
    let Some(names) = args.printing.only(is_name)? else { return Ok(selection) };
    for name in &names {
        let id = program.names().find(name);
        let (cause, help) = match id.filter(|&id| !program.producers(id).is_empty()) {
            Some(id) if program.prints(id) => continue,
            Some(_) => {
                ("comes from a silent import", "remove `silent`, or load its module with --module")
            }
            None if args.with_events || trace.names().all(|event| event != name) => continue,
            None => ("is only in the trace", "add --with-events"),
        };
        let warning = Diagnostic::warning(format!("`{name}` {cause}, so it is not printed"));
        print_diagnostic(&warning.with_help(help));
    }
    Ok(selection.only(names))
}
