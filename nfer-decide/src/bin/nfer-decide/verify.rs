//! `nfer-decide verify`

use nfer_core::Diagnostic;
use nfer_core::internal::composed;
use nfer_decide::internal::{Status, print_styled};
use nfer_decide::{Verification, Witness, verify};

use crate::answer::headline;
use crate::args::Verify;
use crate::inputs::{Context, at_most_one_from_standard_input};
use crate::stop::{self, Stop};

pub fn run(args: &Verify, context: &Context) -> Result<Status, Stop> {
    stop::if_exhausted(|reason| say("unknown", Status::Unknown, &reason));
    at_most_one_from_standard_input(&[&args.spec, &args.trace, &args.witness])?;
    let progress = (args.witness.is_file()).then(|| context.progress("reading the witness"));
    let witness = Box::leak(Box::new(Witness::parse(&context.source(&args.witness, "witness")?)?));
    drop(progress);
    let options = context.semantics.over(witness.options(), None)?;
    let specification = context.specification([&args.spec, &args.trace], &options)?;
    let trace = context.trace(&args.trace, &args.trace_flags, specification)?;
    let target = witness.target().escape_debug();
    if let Some(wanted) = args.target.as_ref().filter(|name| composed(name) != witness.target()) {
        stop::finishing();
        let cause = format!("the witness is for `{target}`, not `{wanted}`");
        return Ok(say("rejected", Status::No, &cause)?);
    }

    let _progress = context.progress("verifying");
    let verification = verify(specification, trace, witness, &context.budget)?;
    stop::finishing();
    Ok(match verification {
        Verification::Accepted => {
            let (steps, semantics) = (witness.steps(), witness.semantics());
            let plural = if steps == 1 { "" } else { "s" };
            let claim = format!("`{target}` is derived in {steps} step{plural} ({semantics})");
            say("accepted", Status::Success, &claim)
        }
        Verification::Rejected(rejection) => say("rejected", Status::No, &rejection.to_string()),
        Verification::Unknown(cause) => say("unknown", Status::Unknown, &cause.to_string()),
    }?)
}

fn say(word: &str, status: Status, detail: &str) -> Result<Status, Diagnostic> {
    print_styled(&format!("{}\n{detail}\n", headline(word, status)))?;
    Ok(status)
}
