//! `nfer-decide verify`

use nfer_base::text::{composed, counted};
use nfer_core::{Diagnostic, Options, Specification};
use nfer_decide::shell::{Status, print_diagnostic, print_styled, with_flags};
use nfer_decide::{Verification, Witness, verify};
use nfer_lang::Settings;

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

    warn_of_other_question(args, specification, witness, context);

    let _progress = context.progress("verifying");
    let verification = verify(specification, trace, witness, &context.budget)?;
    stop::finishing();
    Ok(match verification {
        Verification::Accepted => {
            let (steps, semantics) = (witness.steps(), witness.semantics());
            let claim =
                format!("`{target}` is derived in {} ({semantics})", counted(steps, "step"));
            say("accepted", Status::Success, &claim)
        }
        Verification::Rejected(rejection) => say("rejected", Status::No, &rejection.to_string()),
        Verification::Unknown(cause) => say("unknown", Status::Unknown, &cause.to_string()),
    }?)
}

/// A sound witness proves little if it is for another question than the `//!` lines ask.
fn warn_of_other_question(
    args: &Verify,
    read: &Specification,
    witness: &Witness,
    context: &Context,
) {
    let used = read.settings();
    let own = used
        .module
        .iter()
        .fold(Options::default().compat(used.compat), |own, name| own.module(name));
    let own = context.semantics.over(own, None).ok();
    let asked = own.and_then(|own| Specification::parse(read.program().source(), &own).ok());
    let Some(asked) = asked else { return };
    let Settings { bound, minimal, .. } = asked.settings();
    let target = asked.target().filter(|_| args.target.is_none());
    for (differs, line) in [
        (target.is_some_and(|target| target != witness.target()), "target"),
        (bound.is_some() && *bound != used.bound, "bound"),
        (*minimal && !used.minimal && !used.compat, "minimal"),
    ] {
        if differs {
            let message = format!("the witness departs from the specification's `//! {line}` line");
            let help = format!("give --{line} to have such a witness rejected");
            print_diagnostic(&Diagnostic::warning(message).with_help(help));
        }
    }
}

fn say(word: &str, status: Status, detail: &str) -> Result<Status, Diagnostic> {
    print_styled(&format!("{}\n{}\n", headline(word, status), with_flags(detail)))?;
    Ok(status)
}
