//! `nfer-decide verify`

use nfer_base::text::{composed, counted};
use nfer_core::{Diagnostic, DiagnosticKind, Options, Specification};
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

    let departures = departures(args, specification, witness, context)?;
    if args.strict && !departures.is_empty() {
        stop::finishing();
        return Ok(say("rejected", Status::No, &departures.join("\n"))?);
    }
    for departure in departures {
        let warning = Diagnostic::warning(departure).of_kind(DiagnosticKind::Evidence);
        print_diagnostic(&warning.with_help("give --strict to have such a witness rejected"));
    }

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

/// How the witness's question differs from the one that the specification and the flags ask
/// without it. A sound witness for another question proves little.
fn departures(
    args: &Verify,
    read: &Specification,
    witness: &Witness,
    context: &Context,
) -> Result<Vec<String>, Diagnostic> {
    let (used, flags) = (read.settings(), context.semantics.over(Options::default(), None)?);
    let Ok(asked) = Specification::parse(read.program().source(), &flags) else {
        let semantics = witness.semantics();
        return Ok(vec![format!(
            "the witness was made with {semantics}, and the specification is invalid without that"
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
        format!("the witness was made with {made}, but the specification and the flags say {said}")
    });
    Ok(other_target(args, read, witness).into_iter().chain(semantics).collect())
}

fn other_target(args: &Verify, specification: &Specification, witness: &Witness) -> Option<String> {
    let own = specification.target().filter(|_| args.target.is_none())?;
    (own != witness.target()).then(|| {
        let [made, own] = [witness.target(), own].map(str::escape_debug);
        format!("the witness is for `{made}`, but the `//! target` line says `{own}`")
    })
}

fn say(word: &str, status: Status, detail: &str) -> Result<Status, Diagnostic> {
    print_styled(&format!("{}\n{}\n", headline(word, status), with_flags(detail)))?;
    Ok(status)
}
