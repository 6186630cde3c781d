//! `nfer-decide SPEC TRACE`, the default command: decides the target and writes any evidence.

use nfer_core::Options;
use nfer_decide::{Answer, Explanation, witness_dot};
use nfer_shell::{Status, as_flag};

use crate::args::Decide;
use crate::classify;
use crate::inputs::{Context, all_inputs};
use crate::outlet::{CERTIFICATE, Outlet, PICTURE, WITNESS};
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
        let tell = |provisional: Option<&_>| match provisional {
            Some(decision) => outlet.fall_back_on_verdict(decision),
            None => stop::finishing(),
        };
        (search(specification, trace, query, context, &tell)?, Some(trace))
    } else {
        let log = context.log(&args.traces, &reading)?;
        context.warn(log.outline(), specification, &targets);
        (search_log(specification, log, (query, target), context)?, None)
    };
    let mut answer = decision.answer();
    stop::finishing();
    if let Some(witness) = decision.witness() {
        outlet.write(WITNESS, context, |out| witness.write(out))?;
        if let Some(trace) = trace.filter(|_| args.dot.is_some()) {
            let picture = witness_dot(specification, trace, witness)?;
            outlet.write(PICTURE, context, |out| out.write_all(picture.as_bytes()))?;
        }
    }
    if let Some(certificate) = decision.certificate() {
        outlet.write(CERTIFICATE, context, |out| certificate.write(out))?;
    }
    if let Some(trace) = trace.filter(|_| args.explain) {
        let _progress = context.progress("explaining");
        let explanation = Explanation::of_decision(specification, trace, decision, &context.budget);
        let explanation = explanation.map(|explanation| explanation.respelt(as_flag));
        answer = explanation.into_iter().fold(answer, Answer::explained);
    }
    Ok(outlet.deliver(answer)?)
}
