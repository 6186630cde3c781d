//! `nfer-decide SPEC TRACE`, the default command: decides the target and writes any evidence.

use nfer_core::Options;
use nfer_decide::{Answer, Explanation, witness_dot};
use nfer_shell::{Status, as_flag, is_standard_output, print_note, write_file};

use crate::args::Decide;
use crate::classify;
use crate::inputs::{Context, all_inputs};
use crate::outlet::{Outlet, withdraw};
use crate::question::{required_target, search, search_log};
use crate::stop::{self, Stop};

pub fn run(args: &Decide, context: &Context) -> Result<Status, Stop> {
    let spec = args.spec.as_deref().expect("clap requires it when there is no command");
    let mut outlet = Outlet::new(args, &all_inputs(spec, &args.traces))?;
    outlet.fall_back_on(Answer::unknown());

    let options = context.semantics.over(Options::default(), args.question.fragment)?;
    let specification = context.specification(spec, &args.traces, &options)?;
    let classification = classify::within(specification, args.question.fragment)?;
    let target = required_target(args.question.target.as_deref(), specification)?;
    outlet.expected = args.question.expected(specification);
    outlet.fall_back_on(Answer::unknown().about(target, &classification));

    let needs_witness = args.explain || args.witness.is_some() || args.dot.is_some();
    let query = args.question.query(target).witness(needs_witness);
    let query = query.certificate(args.certificate.is_some()).check(args.check);
    let (targets, reading) =
        ([target.to_owned()], context.trace_options(&args.trace_flags, specification)?);
    // Evidence and explanations need the whole trace in memory. A bare verdict does not.
    let (decision, trace) = if needs_witness || args.certificate.is_some() || args.check {
        let trace = context.trace(
            &args.traces,
            &reading.keep_lines(args.explain),
            specification,
            &targets,
        )?;
        (search(specification, trace, query, context)?, Some(trace))
    } else {
        let log = context.log(&args.traces, &reading)?;
        context.warn(log.outline(), specification, &targets);
        (search_log(specification, log, (query, target), context)?, None)
    };
    let mut answer = decision.answer();
    stop::finishing();
    if let Some((path, witness)) = args.witness.as_ref().zip(decision.witness()) {
        let _progress =
            (!is_standard_output(path)).then(|| context.progress("writing the witness"));
        write_file(path, |out| witness.write(out))?;
    } else if let Some(path) = args.witness.as_ref().filter(|_| decision.interval().is_some()) {
        print_note(&withdraw(path, "witness"));
    }
    if let Some((path, trace)) = args.dot.as_ref().zip(trace)
        && decision.interval().is_some()
    {
        match decision.witness() {
            Some(witness) => {
                let picture = witness_dot(specification, trace, witness)?;
                write_file(path, |out| out.write_all(picture.as_bytes()))?;
            }
            None => print_note(&withdraw(path, "picture")),
        }
    }
    if let Some((path, certificate)) = args.certificate.as_ref().zip(decision.certificate()) {
        let _progress =
            (!is_standard_output(path)).then(|| context.progress("writing the certificate"));
        write_file(path, |out| certificate.write(out))?;
        outlet.has_certificate = true;
    }
    if let Some(trace) = trace.filter(|_| args.explain) {
        let _progress = context.progress("explaining");
        let explanation = Explanation::of_decision(specification, trace, decision, &context.budget);
        let explanation = explanation.map(|explanation| explanation.respelt(as_flag));
        answer = explanation.into_iter().fold(answer, Answer::explained);
    }
    Ok(outlet.deliver(answer)?)
}
