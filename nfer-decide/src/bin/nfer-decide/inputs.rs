//! Reads a command's files, and prints the warnings about them.
//!
//! What is read is leaked: freeing it would only delay the end of the process.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use std::time::Duration;

use nfer_core::{Budget, Diagnostic, Options, Source, Specification, Trace, TraceOptions};
use nfer_decide::shell::{ProgressLine, print_note, print_warnings};
use nfer_trace::rows::LazyFile;

use crate::flags::Semantics;
use crate::reading::TraceFlags;
use crate::stop::Stop;

const STANDARD_INPUT: &str = "<stdin>";

/// What every command works under.
pub struct Context {
    pub semantics: Semantics,
    pub budget: Budget,
    pub timeout: Option<Duration>,
}

impl Context {
    /// Reads a file that is parsed as a whole.
    pub fn source(&self, path: &Path, what: &str) -> Result<Source, Diagnostic> {
        let encoding = self.semantics.encoding;
        let source = if is_standard_input(path) {
            prompt(what);
            Source::from_reader(STANDARD_INPUT, io::stdin(), encoding)?
        } else {
            let name = path.display().to_string();
            let unreadable = |error| Diagnostic::error(format!("cannot read {name}: {error}"));
            let file = File::open(path).map_err(unreadable)?;
            Source::from_reader(name, file, encoding)?
        };
        print_warnings(source.warnings());
        Ok(source)
    }

    /// Reads the specification of a command that also has a trace, and prints its warnings.
    pub fn specification(
        &self,
        spec: &Path,
        traces: &[PathBuf],
        options: &Options,
    ) -> Result<&'static Specification, Diagnostic> {
        at_most_one_from_standard_input(&all_inputs(spec, traces))?;
        let specification = Specification::parse(&self.source(spec, "specification")?, options)?;
        print_warnings(specification.warnings());
        Ok(Box::leak(Box::new(specification)))
    }

    /// Reads the files as one trace, and warns of what in it does not fit the specification, as far
    /// as the target needs that. The lines of a raw log are kept only by a command that `shows_lines`.
    pub fn trace(
        &self,
        paths: &[PathBuf],
        flags: &TraceFlags,
        specification: &Specification,
        target: Option<&str>,
        shows_lines: bool,
    ) -> Result<&'static Trace, Stop> {
        let trace = self.owned_trace(
            paths,
            self.trace_options(flags, specification)?.keep_lines(shows_lines),
            specification,
            target,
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
        target: Option<&str>,
    ) -> Result<Trace, Stop> {
        let is_typed = paths.iter().any(|path| is_standard_input(path)) && prompt("trace");
        let progress = self.budget.progress();
        let activity =
            move || format!("reading the trace, {}", indicatif::HumanBytes(progress.bytes_read()));
        let _line = (!is_typed).then(|| ProgressLine::start(activity));
        let trace = Trace::from_readers(paths.iter().map(|path| open_trace(path)), &options)?;
        let mismatches =
            nfer_core::engine::target_warnings(specification, &trace, target, &self.budget);
        print_warnings(trace.warnings().iter().chain(&mismatches));
        Ok(trace)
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

/// What messages call a trace, and its bytes.
pub fn open_trace(path: &Path) -> (String, Box<dyn Read + Send>) {
    match is_standard_input(path) {
        true => (STANDARD_INPUT.to_owned(), Box::new(io::stdin())),
        false => (path.display().to_string(), Box::new(LazyFile::new(path))),
    }
}

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether a path such as `/dev/stdin` leads to what standard input reads. Any number of readers
/// may share a device such as `/dev/null`.
#[cfg(unix)]
fn leads_to_standard_input(path: &Path) -> bool {
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};
    let input =
        io::stdin().as_fd().try_clone_to_owned().and_then(|input| File::from(input).metadata());
    input.ok().zip(path.metadata().ok()).is_some_and(|(input, file)| {
        (input.dev(), input.ino()) == (file.dev(), file.ino())
            && (!file.file_type().is_char_device() || io::stdin().is_terminal())
    })
}

#[cfg(not(unix))]
fn leads_to_standard_input(_: &Path) -> bool {
    false
}

/// A file and the traces as one list.
pub fn all_inputs<'a>(file: &'a Path, traces: &'a [PathBuf]) -> Vec<&'a Path> {
    std::iter::once(file).chain(traces.iter().map(PathBuf::as_path)).collect()
}

pub fn at_most_one_from_standard_input(paths: &[&Path]) -> Result<(), Diagnostic> {
    match paths
        .iter()
        .filter(|path| is_standard_input(path) || leads_to_standard_input(path))
        .count()
    {
        0 | 1 => Ok(()),
        _ => Err(Diagnostic::error("only one input can come from standard input")
            .with_help("name a file for the others")),
    }
}

/// Says what the program waits for if standard input is a terminal, and returns whether it is.
pub fn prompt(what: &str) -> bool {
    let is_terminal = io::stdin().is_terminal();
    if is_terminal {
        let end = if cfg!(windows) { "Ctrl-Z" } else { "Ctrl-D" };
        print_note(&format!(
            "Reading the {what} from the terminal. End it with {end}, or press Ctrl-C and name a file."
        ));
    }
    is_terminal
}
