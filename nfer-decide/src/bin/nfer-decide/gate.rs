//! `nfer-decide gate` and `nfer-decide test`: run the checks, and write the resulting suite as
//! text, JSON or JUnit XML.

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};
use nfer_base::option::READING;
use nfer_core::large::lacks_room;
use nfer_core::{Diagnostic, OptionMention};
use nfer_decide::large::gate_log;
use nfer_decide::{Outcome, Suite};
use nfer_lang::checks::tests;
use nfer_lang::lowered::Lowered;
use nfer_shell::{
    Status, as_flag, check_output, has_denied_warning, is_standard_output, print_note,
    print_styled, print_warnings, printed_warnings, write_file,
};

use crate::answer::headline;
use crate::inputs::{Context, all_inputs, holds_rules};
use crate::json;
use crate::reading::TraceFlags;
use crate::stop::{self, Stop};

#[derive(Debug, Args)]
pub struct Gate {
    /// The rules, with their expectations
    #[arg(value_hint = ValueHint::FilePath)]
    spec: PathBuf,
    /// The events, in one file or several; `-` is standard input
    #[arg(value_name = "TRACE", default_value = "-", value_hint = ValueHint::FilePath)]
    traces: Vec<PathBuf>,
    #[command(flatten)]
    pub outputs: Outputs,
    #[command(flatten)]
    trace_flags: TraceFlags,
}

#[derive(Debug, Args)]
pub struct Test {
    /// The rules, with their tests
    #[arg(value_name = "SPEC", required = true, value_hint = ValueHint::FilePath)]
    specs: Vec<PathBuf>,
    #[command(flatten)]
    pub outputs: Outputs,
}

#[derive(Clone, Debug, Args)]
pub struct Outputs {
    /// Write the outcomes as JUnit XML too, for a CI server to show
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    junit: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    pub json: bool,
}

pub fn gate(args: &Gate, context: &Context) -> Result<Status, Stop> {
    args.outputs.run_and_deliver(&all_inputs(&args.spec, &args.traces), || {
        let options = context.options()?;
        let specification = context.specification(&args.spec, &args.traces, &options)?;
        let reading = context.trace_options(&args.trace_flags, specification)?.keep_lines(true);
        let log = context.log(&args.traces, &reading)?;
        print_warnings(log.outline().warnings());
        let _progress = context.progress("evaluating");
        let (is_small, suite) = (log.is_small(), gate_log(specification, log, &context.budget));
        if !is_small
            && suite.as_ref().map_or_else(lacks_room, |it| it.outcome() == Outcome::Unknown)
        {
            stop::advise(specification, &[]);
        }
        Ok(suite?)
    })
}

pub fn test(args: &Test, context: &Context) -> Result<Status, Stop> {
    args.outputs.run_and_deliver(&all_inputs(&args.specs[0], &args.specs[1..]), || {
        let options = context.options()?;
        let read = args.specs.iter().map(|path| context.specification(path, &[], &options));
        let mut all = read.collect::<Result<Vec<_>, _>>()?;
        // `*.nfer` also names the files that are only included, so one test among them all is enough.
        if all.iter().any(|it| !tests(it).is_empty()) {
            for untested in all.extract_if(.., |it| tests(it).is_empty()) {
                print_note(&format!(
                    "{} has no test.",
                    untested.program().source().name().escape_debug()
                ));
            }
        }
        let suites = all.into_iter().map(|it| nfer_decide::run_tests(it, &context.budget));
        let suites =
            suites.collect::<Result<Vec<_>, _>>().map_err(|error| error.respelt(as_line))?;
        Ok(suites
            .into_iter()
            .reduce(Suite::followed_by)
            .expect("clap requires a specification")
            .respelt(as_line))
    })
}

/// `test` takes no flags for reading, so its messages name the `//!` line that does the same.
fn as_line(option: OptionMention) -> String {
    match (READING.contains(&option.name), option.value) {
        (true, Some(value)) => format!("the line `//! {}: {value}`", option.name),
        (true, None) => format!("the line `//! {}`", option.name),
        (false, _) => as_flag(option),
    }
}

impl Outputs {
    /// Calls `run` and delivers its suite. The JUnit file is replaced even if the run fails or is
    /// killed, since a CI server would otherwise show the file of an earlier run.
    fn run_and_deliver(
        &self,
        inputs: &[&Path],
        run: impl FnOnce() -> Result<Suite, Stop>,
    ) -> Result<Status, Stop> {
        let name = inputs[0].display().to_string();
        if let Some(path) = &self.junit {
            if self.json && is_standard_output(path) {
                let error = Diagnostic::error("--json and --junit cannot share standard output");
                return Err(error.with_help("give --junit a file").into());
            }
            check_output(path, inputs)?;
            // The files that the rules include are not known yet, so refuse any `.nfer` file.
            if holds_rules(path) {
                let error = Diagnostic::error(format!(
                    "--junit would replace the rules in {}",
                    path.display()
                ));
                return Err(error.with_help("give the output another name").into());
            }
            if path.is_file() && !is_standard_output(path) {
                self.write_junit(&Suite::cut_short(&name, "it was stopped before its end"))?;
            }
        }
        let (outputs, own_name) = (self.clone(), name.clone());
        stop::if_exhausted(move |reason| {
            outputs.deliver(&own_name, Suite::cut_short(&own_name, &reason))
        });
        let suite = run();
        if let Err(Stop::Invalid(error)) = &suite {
            stop::finishing();
            self.write_junit(&Suite::cut_short(&name, error.message()).respelt(as_flag))?;
        }
        let suite = suite?;
        stop::finishing();
        print_warnings(suite.warnings());
        Ok(self.deliver(&name, suite)?)
    }

    fn write_junit(&self, suite: &Suite) -> Result<(), Diagnostic> {
        self.junit.iter().try_for_each(|path| write_file(path, |out| suite.write_junit(out)))
    }

    fn deliver(&self, name: &str, suite: Suite) -> Result<Status, Diagnostic> {
        let suite = suite.with_warnings(printed_warnings()).respelt(as_flag);
        match has_denied_warning() {
            true => self.write_junit(&suite.clone().followed_by(Suite::cut_short(
                name,
                "there are warnings, and --deny-warnings is given",
            )))?,
            false => self.write_junit(&suite)?,
        }
        match self.junit.as_deref().is_some_and(is_standard_output) {
            _ if self.json => json::print(&suite)?,
            true => print_note(styled(&suite).trim_end()),
            false => print_styled(&styled(&suite))?,
        }
        Ok(status_of(suite.outcome()))
    }
}

fn status_of(outcome: Outcome) -> Status {
    match outcome {
        Outcome::Held => Status::Success,
        Outcome::Failed => Status::No,
        _ => Status::Unknown,
    }
}

/// The suite's text, with the outcome of each case in colour.
fn styled(suite: &Suite) -> String {
    let coloured = |line: &str| {
        for outcome in [Outcome::Held, Outcome::Failed, Outcome::Unknown] {
            let word = outcome.to_string();
            if let Some(rest) = line.strip_prefix(&word) {
                return headline(&word, status_of(outcome)) + rest;
            }
        }
        line.to_owned()
    };
    suite.to_string().split_inclusive('\n').map(coloured).collect()
}
