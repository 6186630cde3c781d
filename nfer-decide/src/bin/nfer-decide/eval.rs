//! `nfer-decide eval`

use nfer_core::{Diagnostic, Options, Selection, Trace};
use nfer_decide::shell::{Status, print_diagnostic, print_warnings, write_stdout};
use nfer_lang::program::Program;

use crate::args::Eval;
use crate::inputs::Context;
use crate::stop::{self, Stop};

pub fn run(args: &Eval, context: &Context) -> Result<Status, Stop> {
    let options = context.semantics.over(Options::default(), None)?;
    let specification = context.specification([&args.spec, &args.trace], &options)?;
    let trace = context.trace(&args.trace, &args.trace_flags, specification)?;
    let selection = selection(args, specification.program(), trace)?;
    if args.count {
        return crate::count::run(specification, trace, &selection, args.format, context);
    }

    let progress = context.progress("evaluating");
    let pool = Box::leak(Box::new(selection.evaluate(specification, trace, &context.budget)?));
    drop(progress);
    stop::finishing();
    print_warnings(pool.warnings());
    write_stdout(|out| pool.write(args.format, out))?;
    Ok(Status::Success)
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
