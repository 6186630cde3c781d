//! Joins what a specification says about its trace to what the caller says.

use nfer_base::option::{SWITCHES, switch};
use nfer_base::{Diagnostic, DiagnosticKind};
use nfer_lang::Specification;
use nfer_lang::lowered::{Lowered, ReadingLine, SourceHead};
use nfer_trace::TraceOptions;
use nfer_trace::rows::{SourceBlock, with_source};

/// Options of which only one can be set, so that giving one overrules a line for the other.
const RIVALS: [[&str; 2]; 2] = [["name", "name-column"], ["line-order", "sequence"]];

/// How to read a trace for a specification: with its patterns and `source` blocks, and by its `//!`
/// lines wherever `given` says nothing. A line whose value is not valid is ignored, and is among
/// the warnings.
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
        // A switch that is turned off leaves room for its rival.
        let is_off =
            |name: &str, value: &str| SWITCHES.contains(&name) && switch(value) == Some(false);
        settings
            .iter()
            .any(|(name, value)| *name == option || are_rivals(*name) && !is_off(name, value))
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
    let patterns = |source| specification.patterns().iter().filter(move |it| it.source == source);
    options = patterns(None).fold(options, |options, it| options.pattern(&it.name, &it.regex));
    let text = specification.program().source();
    for (number, SourceHead { glob, span, settings }) in specification.sources().iter().enumerate()
    {
        let setting = |line: &ReadingLine| {
            let error =
                text.error(line.span.clone(), format!("this is no value for `{}`", line.option));
            (line.option, line.value.clone(), error.of_kind(DiagnosticKind::Specification))
        };
        let help = "a file takes the first block whose glob matches its name, or its whole path if the glob has a `/`";
        options = with_source(
            options,
            SourceBlock {
                glob: glob.to_string(),
                settings: settings.iter().map(setting).collect(),
                patterns: patterns(Some(number))
                    .map(|it| (it.name.to_string(), it.regex.to_string()))
                    .collect(),
                unused: text
                    .warning(span.clone(), "no file takes this block")
                    .with_help(help)
                    .of_kind(DiagnosticKind::Mismatch),
            },
        );
    }
    (options, warnings)
}
