//! `nfer-decide SPEC TRACE`

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use nfer_base::text::listed;
use nfer_core::{Diagnostic, Options, Specification, Trace};
use nfer_decide::shell::{
    Status, as_flag, check_output, is_standard_output, print_diagnostic, print_note, print_styled,
    print_warnings, printed_warnings, write_file,
};
use nfer_decide::{Answer, Decision, Explanation, Query, Verdict, decide};

use crate::answer::{conclude, styled};
use crate::args::{Decide, Question};
use crate::inputs::{Context, all_inputs};
use crate::stop::{self, Stop};
use crate::{classify, json};

pub fn run(args: &Decide, context: &Context) -> Result<Status, Stop> {
    let spec = args.spec.as_deref().expect("clap requires it when there is no command");
    let mut outlet = Outlet {
        json: args.json,
        witness: args.witness.clone(),
        certificate: args.certificate.clone(),
        has_certificate: false,
        expected: None,
    };
    outlet.check(&all_inputs(spec, &args.traces))?;
    outlet.fall_back_on(Answer::unknown());

    let options = context.semantics.over(Options::default(), args.question.fragment)?;
    let specification = context.specification(spec, &args.traces, &options)?;
    let classification = classify::within(specification, args.question.fragment)?;
    let target = args.question.target(specification).ok_or_else(|| no_target(specification))?;
    outlet.expected = args.question.expected(specification);
    outlet.fall_back_on(Answer::unknown().about(target, &classification));

    let trace = context.trace(
        &args.traces,
        &args.trace_flags,
        specification,
        Some(target),
        args.explain,
    )?;
    let query = args.question.query(target).witness(args.explain || args.witness.is_some());
    let query = query.certificate(args.certificate.is_some()).check(args.check);
    let decision = search(specification, trace, query, context)?;
    let mut answer = decision.answer();
    stop::finishing();
    if let Some((path, witness)) = args.witness.as_ref().zip(decision.witness()) {
        let _progress =
            (!is_standard_output(path)).then(|| context.progress("writing the witness"));
        write_file(path, |out| witness.write(out))?;
    } else if let Some(path) = args.witness.as_ref().filter(|_| decision.interval().is_some()) {
        print_note(&withdraw(path, "witness"));
    }
    if let Some((path, certificate)) = args.certificate.as_ref().zip(decision.certificate()) {
        let _progress =
            (!is_standard_output(path)).then(|| context.progress("writing the certificate"));
        write_file(path, |out| certificate.write(out))?;
        outlet.has_certificate = true;
    }
    if args.explain {
        let _progress = context.progress("explaining");
        let explanation = match (decision.witness(), decision.verdict()) {
            (Some(witness), _) => {
                Some(match Explanation::of_witness_in(specification, trace, witness) {
                    Ok(explanation) => explanation.respelt(as_flag).to_string(),
                    Err(rejection) => format!("the witness cannot be shown: {rejection}"),
                })
            }
            (None, Verdict::No) => Some(
                Explanation::of_absence(specification, trace, target, &context.budget).to_string(),
            ),
            (None, _) => None,
        };
        answer = explanation.into_iter().fold(answer, Answer::explained);
    }
    Ok(outlet.deliver(answer)?)
}

impl Question {
    /// The name that the flag gives, or else the specification.
    pub fn target<'a>(&'a self, specification: &'a Specification) -> Option<&'a str> {
        self.target.as_deref().or(specification.target())
    }

    /// The verdict that the flag expects, or else the specification.
    pub fn expected(&self, specification: &Specification) -> Option<Verdict> {
        let is_derived = self.expect.or(specification.expects_target())?;
        Some(if is_derived { Verdict::Yes } else { Verdict::No })
    }

    pub fn query(&self, target: &str) -> Query {
        let query = Query::new(target).engine(self.engine);
        self.fragment.into_iter().fold(query, Query::fragment)
    }
}

/// Decides under the context's budget, with a progress line.
pub fn search(
    specification: &Specification,
    trace: &Trace,
    query: Query,
    context: &Context,
) -> Result<&'static Decision, Diagnostic> {
    let _progress = context.progress("deciding");
    let decision = decide(specification, trace, &query.budget(context.budget.clone()))?;
    print_warnings(decision.warnings());
    Ok(Box::leak(Box::new(decision)))
}

pub fn no_target(specification: &Specification) -> Diagnostic {
    let program = specification.program();
    let names = program.names();
    let derived = names.ids().filter(|&name| program.prints(name)).map(|name| &**names.text(name));
    let error = Diagnostic::error("there is no target to decide")
        .with_help("give --target NAME, or put `//! target: NAME` at the top of the specification");
    match derived.collect::<Vec<_>>() {
        derived if derived.is_empty() => error,
        derived => error.with_help(format!(
            "the rules derive {}; `nfer-decide eval` prints every interval",
            listed(derived)
        )),
    }
}

/// Where the answer goes.
#[derive(Clone)]
struct Outlet {
    json: bool,
    witness: Option<PathBuf>,
    certificate: Option<PathBuf>,
    has_certificate: bool,
    expected: Option<Verdict>,
}

impl Outlet {
    fn files(&self) -> impl Iterator<Item = (&str, &Path)> {
        let files = [("witness", &self.witness), ("certificate", &self.certificate)];
        files.into_iter().filter_map(|(noun, path)| Some((noun, path.as_deref()?)))
    }

    /// The file that goes to standard output, if one does.
    fn on_stdout(&self) -> Option<&str> {
        self.files().find(|(_, path)| is_standard_output(path)).map(|(noun, _)| noun)
    }

    fn check(&self, inputs: &[&Path]) -> Result<(), Diagnostic> {
        if let Some(noun) = self.on_stdout().filter(|_| self.json) {
            let error =
                Diagnostic::error(format!("--json and the {noun} cannot share standard output"));
            return Err(error.with_help(format!("give --{noun} a file")));
        }
        if self.witness.is_some() && self.witness == self.certificate {
            return Err(Diagnostic::error("the witness and the certificate cannot share a file"));
        }
        self.files().try_for_each(|(_, path)| check_output(path, inputs))
    }

    /// Makes this the answer if the budget is spent from here on.
    fn fall_back_on(&self, answer: Answer) {
        let outlet = self.clone();
        stop::if_exhausted(move |reason| outlet.deliver(answer.because(reason)));
    }

    fn deliver(&self, answer: Answer) -> Result<Status, Diagnostic> {
        let verdict = answer.verdict();
        if let Some(path) = self.witness.as_ref().filter(|_| verdict != Verdict::Yes) {
            // A gate that saves the witness of a violation is not to fail for want of one.
            let message = format!("only a yes has a witness; {}", withdraw(path, "witness"));
            match self.expected == Some(verdict) {
                true => print_note(&message),
                false => print_diagnostic(&Diagnostic::warning(message)),
            }
        }
        if let Some(path) = self.certificate.as_ref().filter(|_| !self.has_certificate) {
            let message = format!("there is no certificate; {}", withdraw(path, "certificate"));
            print_diagnostic(&Diagnostic::warning(message));
        }
        if self.json {
            json::print(&answer.with_warnings(printed_warnings()))?;
        } else if self.on_stdout().is_some() {
            print_note(&styled(&answer, self.expected));
        } else {
            print_styled(&(styled(&answer, self.expected) + "\n"))?;
        }
        Ok(conclude(verdict, self.expected))
    }
}

/// Removes an earlier run's witness or certificate, which would pass for this run's, and says what
/// became of it.
fn withdraw(path: &Path, noun: &str) -> String {
    let name = path.display();
    let mut opening = String::new();
    if path.is_file() && !is_standard_output(path) {
        let _ = File::open(path).and_then(|file| file.take(40).read_to_string(&mut opening));
    }
    match opening
        .contains(&format!("\"nfer-{noun}\""))
        .then(|| path.canonicalize().and_then(fs::remove_file))
    {
        None => format!("nothing is written to {name}"),
        Some(Ok(())) => format!("the earlier one in {name} is removed"),
        Some(Err(error)) => {
            format!("{name} is from an earlier run, and cannot be removed: {error}")
        }
    }
}
