//! The flags by which `eval` and `watch` are told what to print, and how.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use nfer_base::text::composed;
use nfer_core::{Diagnostic, OutputFormat, TimeUnit, Trace};
use nfer_shell::print_diagnostic;

use crate::flags::parsed;

#[derive(Debug, Args)]
pub struct Printing {
    /// Print only these names, and evaluate only what they need
    #[arg(long, value_name = "NAME,…")]
    only: Vec<String>,
    /// Print times as ticks, or as dates in UTC [default: ticks]
    #[arg(long, ignore_case = true, value_enum)]
    times: Option<Times>,
}

/// How `eval` prints. A table needs all its rows before its first, so `watch` has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Rows(OutputFormat),
    Table,
}

const FORMATS: [&str; 3] = ["pipe", "jsonl", "csv"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Times {
    Ticks,
    Iso,
}

pub fn formats() -> impl TypedValueParser<Value = OutputFormat> {
    PossibleValuesParser::new(FORMATS).try_map(|name| parsed(&name))
}

pub fn layouts() -> impl TypedValueParser<Value = Layout> {
    let names = PossibleValuesParser::new(FORMATS.into_iter().chain(["table"]));
    names.map(|name| name.parse().map_or(Layout::Table, Layout::Rows))
}

impl Printing {
    /// The names that `--only` lists, if it is given. A value is split at commas, unless `is_name`
    /// accepts all of it as one name.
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
        self.times == Some(Times::Iso)
    }

    pub fn wants_ticks(&self) -> bool {
        self.times == Some(Times::Ticks)
    }
}

/// The length of a tick, for `--times iso`. Only ticks with a length count from 1970, so it is an
/// error if they have none.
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
