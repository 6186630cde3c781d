//! Joins what a specification says about its trace to what the caller says.

use nfer_base::{Diagnostic, DiagnosticKind};
use nfer_lang::Specification;
use nfer_trace::TraceOptions;

/// Options of which only one can be set, so that giving one overrules a line for the other.
const RIVALS: [[&str; 2]; 1] = [["name", "name-column"]];

/// How to read a trace for a specification: with its patterns, and by its `//!` lines wherever
/// `given` says nothing. A line whose value is not valid is ignored, and is among the warnings.
///
/// ```
/// use nfer_core::{Options, Source, Specification, Trace, TraceOptions, trace_options};
///
/// let text = "//! year: 1970\nevent DOWN = 'link (?<port>\\d+) down'";
/// let specification = Specification::parse(&Source::new("links.nfer", text), &Options::default())?;
/// let (options, _warnings) = trace_options(&specification, TraceOptions::default());
///
/// let trace = Trace::parse("syslog", "Jan  1 00:00:02 switch: link 7 down\n", &options)?;
/// assert_eq!(trace.intervals().next().unwrap().to_string(), "DOWN|2000|2000|line;port|1;7");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn trace_options(
    specification: &Specification,
    given: TraceOptions,
) -> (TraceOptions, Vec<Diagnostic>) {
    let settings = given.settings();
    let is_given = |option: &str| {
        let are_rivals =
            |name| RIVALS.iter().any(|pair| pair.contains(&name) && pair.contains(&option));
        settings.iter().any(|&(name, _)| name == option || are_rivals(name))
    };
    let (mut options, mut warnings) = (given, Vec::new());
    for line in specification.reading().iter().filter(|line| !is_given(line.option)) {
        match options.clone().set(line.option, &line.value) {
            Ok(set) => options = set,
            Err(error) => {
                let source = specification.program().source();
                let warning = source
                    .warning(line.span.clone(), "this `//!` line sets nothing and is ignored");
                warnings.push(
                    warning.with_help(error.message()).of_kind(DiagnosticKind::Specification),
                );
            }
        }
    }
    let patterns = specification.patterns().iter();
    (
        patterns.fold(options, |options, pattern| options.pattern(&pattern.name, &pattern.regex)),
        warnings,
    )
}
