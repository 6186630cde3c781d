//! Reads a command's files, and prints the warnings about them.
//!
//! What is read is leaked: freeing it would only delay the end of the process.

use std::path::{Path, PathBuf};
use std::time::Duration;

use nfer_core::{Budget, Diagnostic, Options, Source, Specification, Trace, TraceOptions};
use nfer_shell::{
    ProgressLine, at_most_one_from_standard_input, is_standard_input, open_input, print_warnings,
    prompt, read_source,
};

use crate::flags::Semantics;
use crate::reading::TraceFlags;
use crate::stop::Stop;

/// What every command works under.
pub struct Context {
    pub semantics: Semantics,
    pub budget: Budget,
    pub timeout: Option<Duration>,
}

impl Context {
    /// Reads a file that is parsed as a whole.
    pub fn source(&self, path: &Path, what: &str) -> Result<Source, Diagnostic> {
        read_source(path, what, self.semantics.encoding)
    }

    /// Reads the specification of a command that also has a trace, and prints its warnings.
    pub fn specification(
        &self,
        spec: &Path,
        traces: &[PathBuf],
        options: &Options,
    ) -> Result<&'static Specification, Diagnostic> {
        at_most_one_from_standard_input(&all_inputs(spec, traces))?;
        let seem_swapped = !holds_rules(spec) && traces.iter().any(|path| holds_rules(path));
        let advice = seem_swapped.then_some("the rules come first, and then the trace");
        let specification = Specification::parse(&self.source(spec, "specification")?, options)
            .map_err(|error| advice.into_iter().fold(error, Diagnostic::with_help))?;
        print_warnings(specification.warnings());
        Ok(Box::leak(Box::new(specification)))
    }

    /// Reads the files as one trace, and warns of what in it does not fit the specification, as far
    /// as any targets need that. The lines of a raw log are kept only by a command that `shows_lines`.
    pub fn trace(
        &self,
        paths: &[PathBuf],
        flags: &TraceFlags,
        specification: &Specification,
        targets: &[String],
        shows_lines: bool,
    ) -> Result<&'static Trace, Stop> {
        let trace = self.owned_trace(
            paths,
            self.trace_options(flags, specification)?.keep_lines(shows_lines),
            specification,
            targets,
        )?;
        Ok(Box::leak(Box::new(trace)))
    }

    /// How a trace is read: by the flags, and else by the specification.
    pub fn trace_options(
        &self,
        flags: &TraceFlags,
        specification: &Specification,
    ) -> Result<TraceOptions, Diagnostic> {
        let given = flags.options(self.semantics.encoding)?.budget(&self.budget);
        let (options, ignored) = nfer_core::trace_options(specification, given);
        print_warnings(&ignored);
        Ok(options)
    }

    /// The same as [`trace`](Self::trace), for a command that frees the trace early.
    pub fn owned_trace(
        &self,
        paths: &[PathBuf],
        options: TraceOptions,
        specification: &Specification,
        targets: &[String],
    ) -> Result<Trace, Stop> {
        let trace = self.read(paths, &options)?;
        let mismatches = nfer_core::target_warnings(specification, &trace, targets, &self.budget);
        print_warnings(trace.warnings().iter().chain(&mismatches));
        Ok(trace)
    }

    /// Reads the files as one trace, and prints no warning.
    pub fn read(&self, paths: &[PathBuf], options: &TraceOptions) -> Result<Trace, Stop> {
        let is_typed = paths.iter().any(|path| is_standard_input(path)) && prompt("trace");
        let progress = self.budget.progress();
        let activity =
            move || format!("reading the trace, {}", indicatif::HumanBytes(progress.bytes_read()));
        let _line = (!is_typed).then(|| ProgressLine::start(activity));
        Ok(Trace::from_readers(paths.iter().map(|path| open_input(path)), options)?)
    }

    /// Shows what the engines have done so far.
    pub fn progress(&self, activity: &'static str) -> ProgressLine {
        let progress = self.budget.progress();
        ProgressLine::start(move || {
            let counters = [(progress.intervals(), "intervals"), (progress.goals(), "goals")];
            let counts = counters.map(|(count, noun)| match count {
                0 => String::new(),
                count => format!(", {} {noun}", indicatif::HumanCount(count)),
            });
            activity.to_owned() + &counts.concat()
        })
    }
}

/// Whether a file's name says that it is a specification.
pub fn holds_rules(path: &Path) -> bool {
    path.extension().is_some_and(|it| it == "nfer")
}

/// A file and the traces as one list.
pub fn all_inputs<'a>(file: &'a Path, traces: &'a [PathBuf]) -> Vec<&'a Path> {
    std::iter::once(file).chain(traces.iter().map(PathBuf::as_path)).collect()
}
