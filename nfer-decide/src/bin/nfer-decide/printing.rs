//! The flags by which `eval` and `watch` are told what to print, and how.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use nfer_base::text::composed;
use nfer_core::Trace;
use nfer_core::{Diagnostic, OutputFormat, TimeUnit};
use nfer_shell::print_diagnostic;

use crate::flags::parsed;

#[derive(Debug, Args)]
pub struct Printing {
    /// Print only these names, and evaluate only what they need
    #[arg(long, value_name = "NAME,…")]
    only: Vec<String>,
    /// How to print the intervals
    #[arg(long, default_value = "pipe", ignore_case = true)]
    #[arg(value_parser = formats())]
    pub format: OutputFormat,
    /// Print times as ticks, or as dates in UTC
    #[arg(long, default_value = "ticks", ignore_case = true, value_enum)]
    times: Times,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Times {
    Ticks,
    Iso,
}

fn formats() -> impl TypedValueParser<Value = OutputFormat> {
    PossibleValuesParser::new(["pipe", "jsonl", "csv"]).try_map(|name| parsed(&name))
}

impl Printing {
    /// The names that `--only` lists, if it is given. Commas part them, except in a value that as a
    /// whole `is_name`.
    pub fn only(&self, is_name: impl Fn(&str) -> bool) -> Result<Option<Vec<String>>, Diagnostic> {
        if self.only.is_empty() {
            return Ok(None);
        }
        let mut names = Vec::new();
        for list in self.only.iter().map(|list| composed(list)) {
            if is_name(&list) {
                names.push(list.into_owned());
            } else {
                let parts = list.split(',').map(str::trim).filter(|name| !name.is_empty());
                names.extend(parts.map(str::to_owned));
            }
        }
        match names.is_empty() {
            true => Err(Diagnostic::error("--only needs at least one name")),
            false => Ok(Some(names)),
        }
    }

    pub fn wants_dates(&self) -> bool {
        self.times == Times::Iso
    }
}

/// Ticks are dates if they have a length, since they then count from 1970.
pub fn tick_of_dates(trace: &Trace) -> Result<TimeUnit, Diagnostic> {
    if trace.lacks_years() {
        let warning = Diagnostic::warning("the trace has no years, so those printed are made up");
        print_diagnostic(&warning.with_help("give --year, the year of the first line"));
    }
    trace.tick().ok_or_else(|| {
        Diagnostic::error("--times iso needs dates, but the trace's times are numbers")
            .with_help("say what they count since 1970 with --time-format s, ms, us or ns")
    })
}
