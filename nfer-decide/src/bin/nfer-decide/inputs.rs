//! Reads a command's files, and prints the warnings about them.
//!
//! What is read is leaked: freeing it would only delay the end of the process.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use nfer_core::large::{Log, Scratch};
use nfer_core::{
    Budget, Diagnostic, Options, Source, Specification, Trace, TraceError, TraceOptions,
};
use nfer_shell::{
    ProgressLine, at_most_one_from_standard_input, is_standard_input, open_input, print_warnings,
    prompt, read_source,
};
use nfer_trace::rows::PACKED;

use crate::flags::Semantics;
use crate::reading::TraceFlags;
use crate::stop::Stop;

/// The settings of the flags that all commands share.
pub struct Context {
    pub semantics: Semantics,
    pub budget: Budget,
    pub timeout: Option<Duration>,
}

impl Context {
    /// The options that the flags give a specification, for a command without `--fragment`.
    pub fn options(&self) -> Result<Options, Diagnostic> {
        self.semantics.over(Options::default(), None)
    }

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

    /// Reads the files as one trace in memory, and [warns](Self::warn) of it.
    pub fn trace(
        &self,
        paths: &[PathBuf],
        options: &TraceOptions,
        specification: &Specification,
        targets: &[String],
    ) -> Result<&'static Trace, Stop> {
        let trace = self.reading(paths, |inputs| Trace::from_readers(inputs, options))?;
        self.warn(&trace, specification, targets);
        Ok(Box::leak(Box::new(trace)))
    }

    /// The options for reading a trace. The flags override the specification's `//!` lines.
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

    /// Prints the warnings from reading the trace, and those about where it does not fit the rules.
    /// If `targets` are given, only the rules that they depend on count.
    pub fn warn(&self, trace: &Trace, specification: &Specification, targets: &[String]) {
        let mismatches = nfer_core::target_warnings(specification, trace, targets, &self.budget);
        print_warnings(trace.warnings().iter().chain(&mismatches));
    }

    /// Reads the files as one trace of any size, which spills to disk if it must. The caller prints
    /// the warnings.
    pub fn log(&self, paths: &[PathBuf], options: &TraceOptions) -> Result<Log, Stop> {
        let scratch = Scratch::new(&self.budget, paths.iter().map(|path| text_size(path)).sum());
        self.reading(paths, |inputs| Log::read(inputs, options, scratch))
    }

    /// Opens the files for `read`. It shows progress, unless the user is typing the trace.
    fn reading<T>(
        &self,
        paths: &[PathBuf],
        read: impl FnOnce(Vec<(String, Box<dyn Read + Send>)>) -> Result<T, TraceError>,
    ) -> Result<T, Stop> {
        let is_typed = paths.iter().any(|path| is_standard_input(path)) && prompt("trace");
        let progress = self.budget.progress();
        let activity =
            move || format!("reading the trace, {}", indicatif::HumanBytes(progress.bytes_read()));
        let _line = (!is_typed).then(|| ProgressLine::start(activity));
        Ok(read(paths.iter().map(|path| open_input(path)).collect())?)
    }

    /// Shows what the engines have done so far.
    pub fn progress(&self, activity: &str) -> ProgressLine {
        let activity = activity.to_owned();
        let progress = self.budget.progress();
        ProgressLine::start(move || {
            let counters = [(progress.intervals(), "intervals"), (progress.goals(), "goals")];
            let counts = counters.map(|(count, noun)| match count {
                0 => String::new(),
                count => format!(", {} {noun}", indicatif::HumanCount(count)),
            });
            activity.clone() + &counts.concat()
        })
    }
}

/// The size of a file's text, which is unknown for a pipe or a compressed file.
fn text_size(path: &Path) -> Option<u64> {
    let is_packed = PACKED.iter().any(|end| path.to_string_lossy().ends_with(end));
    let metadata = path.metadata().ok().filter(|_| !is_packed && !is_standard_input(path))?;
    metadata.is_file().then_some(metadata.len())
}

/// Whether a file's name says that it is a specification.
pub fn holds_rules(path: &Path) -> bool {
    path.extension().is_some_and(|it| it == "nfer")
}

/// A file and the traces as one list.
pub fn all_inputs<'a>(file: &'a Path, traces: &'a [PathBuf]) -> Vec<&'a Path> {
    std::iter::once(file).chain(traces.iter().map(PathBuf::as_path)).collect()
}
