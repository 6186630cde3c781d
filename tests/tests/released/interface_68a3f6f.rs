//! Every public item that the release at commit 68a3f6f added, with its type. Like `interface`, this
//! file is a test by compiling, and none of its lines may change.
#![allow(dead_code, clippy::type_complexity)]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use nfer_core::*;
use nfer_decide::*;
use nfer_reductions::Problem;
use serde::Serialize;

use crate::interface::Auto;

fn traits()
where
    Answer: Auto + Clone + Debug + Display + Serialize,
    Batches<'static>: Iterator<Item = Result<Trace, TraceError>> + Send + Unpin,
    Canceller: Auto + Clone + Debug,
    Certificate: Auto + Clone + Debug + Eq,
    Check: Auto + Clone + Debug + Display + Eq,
    Counts: Auto + Clone + Debug,
    DiagnosticKind: Auto + Copy + Debug + Default + Eq + Hash,
    Example: Auto + Clone + Debug + Display,
    Kept: Auto + Copy + Debug + Display + Ord,
    Lateness: Auto + Copy + Debug + Default + Eq + FromStr<Err = Diagnostic>,
    Monitor: Auto + Debug,
    MonitorOptions: Auto + Clone + Debug + Default,
    OptionMention<'static>: Auto + Copy + Debug + Eq,
    Page: Auto + Debug,
    Progress: Auto + Debug + Default,
    Proof: Auto + Clone + Debug + Display,
    Report<'static>: Auto + Clone + Debug,
    Retention: Auto + Clone + Debug + Display + Serialize,
    Searched: Auto + Clone + Debug + Display,
    TimeFormat: Auto + Clone + Debug + Display + Eq + FromStr<Err = Diagnostic>,
    TraceQuery: Auto + Clone + Debug,
    TraceSearch: Auto + Clone + Debug,
    Zone: Auto + Clone + Debug + Display + Eq + FromStr<Err = Diagnostic>,
{
}

const _: fn() -> Answer = Answer::unknown;
const _: fn(Answer, &str, &Classification) -> Answer = Answer::about;
const _: fn(&Answer) -> Verdict = Answer::verdict;
const _: fn(&Answer) -> String = Answer::to_json;
const _: fn(&Budget) -> Canceller = Budget::canceller;
const _: fn(&Budget) -> Arc<Progress> = Budget::progress;
const _: fn(&Canceller) = Canceller::cancel;
const _: fn(&Source) -> Result<Certificate, Diagnostic> = Certificate::parse;
const _: fn(&Certificate) -> &str = Certificate::target;
const _: fn(&Certificate) -> bool = Certificate::is_derived;
const _: fn(&Certificate) -> Options = Certificate::options;
const _: fn(&Certificate) -> String = Certificate::semantics;
const _: fn(&Certificate) -> TraceOptions = Certificate::trace_options;
const _: fn(&Certificate) -> String = Certificate::method;
const _: fn(&Certificate, &Specification, &Trace, &Budget) -> Result<Verification, Diagnostic> =
    Certificate::verify;
const _: fn(String) -> Check = Check::Certified;
const _: fn(String) -> Check = Check::NotCertified;
const _: fn(String) -> Check = Check::Refused;
const _: fn(&Classification) -> bool = Classification::is_covered;
const _: fn(&Counts) -> Engine = Counts::engine;
const _: fn(&Counts) -> &[Diagnostic] = Counts::warnings;
const _: fn(&Decision) -> Answer = Decision::answer;
const _: fn(&Decision) -> &str = Decision::target;
const _: fn(&Decision) -> Option<&Certificate> = Decision::certificate;
const _: fn(&Decision) -> Option<&Check> = Decision::check;
const _: fn(&Decision) -> &[Diagnostic] = Decision::warnings;
const _: fn(&Decision) -> &[Diagnostic] = Decision::declined;
const _: fn(&Diagnostic) -> DiagnosticKind = Diagnostic::kind;
const _: fn(&Diagnostic) -> bool = Diagnostic::is_warning;
const _: &[DiagnosticKind] = &[
    DiagnosticKind::Io,
    DiagnosticKind::Encoding,
    DiagnosticKind::Syntax,
    DiagnosticKind::Specification,
    DiagnosticKind::Trace,
    DiagnosticKind::Mismatch,
    DiagnosticKind::UnknownName,
    DiagnosticKind::OutsideFragment,
    DiagnosticKind::Declined,
    DiagnosticKind::Pending,
    DiagnosticKind::Late,
    DiagnosticKind::Evidence,
    DiagnosticKind::Problem,
    DiagnosticKind::Usage,
];
const _: &[Engine] = &[Engine::Symbolic];
const _: fn(&Example) -> &[Interval] = Example::events;
const _: fn(&Example) -> &Trace = Example::trace;
const _: fn(&Example) -> &[Interval] = Example::derived;
const _: fn(&Example) -> &[Interval] = Example::derived_by_new;
const _: fn(&Example) -> bool = Example::is_smallest;
const _: fn(&Example) -> &[Diagnostic] = Example::warnings;
const _: fn(&Specification, &Trace, &Witness) -> Result<Explanation, Rejection> =
    Explanation::of_witness_in;
const _: &[Extension] = &[Extension::Functions, Extension::Relations, Extension::Group];
const _: &[Fault] = &[
    Fault::OtherClock,
    Fault::WrongGroup,
    Fault::OtherInputs,
    Fault::OtherVerdict,
    Fault::UnfitCover,
    Fault::EventNotCovered,
    Fault::CoverNotClosed,
    Fault::TargetCovered,
];
const _: fn(u64) -> Kept = Kept::Ticks;
const _: fn(Duration) -> Kept = Kept::Time;
const _: &[Kept] = &[Kept::WhileOpen, Kept::ForEver];
const _: fn(u64) -> Lateness = Lateness::Ticks;
const _: fn(Duration) -> Lateness = Lateness::Time;
const _: &[Limit] = &[Limit::Cancelled];
const _: &[LineKind] = &[LineKind::Log];
const _: fn(&Specification, &MonitorOptions) -> Result<Monitor, Diagnostic> = Monitor::new;
const _: fn(&mut Monitor, &Trace) -> Result<Pool, EvaluationError> = Monitor::push;
const _: fn(&mut Monitor, u64) -> Result<Pool, EvaluationError> = Monitor::advance;
const _: fn(&mut Monitor) -> Result<Pool, EvaluationError> = Monitor::finish;
const _: fn(&Monitor) -> Option<Diagnostic> = Monitor::late_summary;
const _: fn(&Monitor) -> u64 = Monitor::late_rows;
const _: fn(&Monitor) -> Option<&Interval> = Monitor::found;
const _: fn(&Monitor) -> usize = Monitor::pending;
const _: fn(&Monitor) -> u64 = Monitor::time;
const _: fn(&Monitor) -> Option<u64> = Monitor::next_due;
const _: fn(&Monitor) -> Retention = Monitor::retention;
const _: fn(&Monitor) -> usize = Monitor::bytes;
const _: fn(MonitorOptions, Lateness) -> MonitorOptions = MonitorOptions::lateness;
const _: fn(MonitorOptions, &str) -> MonitorOptions = MonitorOptions::target;
const _: fn(MonitorOptions, Budget) -> MonitorOptions = MonitorOptions::budget;
const _: fn(OptionMention) -> &str = |it| it.name;
const _: fn(OptionMention) -> Option<&str> = |it| it.value;
const _: fn(&Page) -> String = Page::to_html;
const _: fn(&Page) -> Option<&str> = Page::stopped;
const _: fn(&Page) -> &[Diagnostic] = Page::warnings;
const _: fn(&Pool) -> &[Diagnostic] = Pool::warnings;
const _: fn(&Problem) -> Option<Diagnostic> = Problem::warning;
const _: fn(&Progress) -> u64 = Progress::bytes_read;
const _: fn(&Progress) -> u64 = Progress::intervals;
const _: fn(&Progress) -> u64 = Progress::goals;
const _: fn(Query, bool) -> Query = Query::certificate;
const _: fn(Query, bool) -> Query = Query::check;
const _: fn(Report<'static>, bool) -> Report<'static> = Report::expects_target;
const _: fn(Report<'static>, Fragment) -> Report<'static> = Report::fragment;
const _: fn(Report<'static>, Budget) -> Report<'static> = Report::budget;
const _: fn(&Report<'static>) -> Result<Page, Diagnostic> = Report::page;
const _: fn(&Specification) -> Retention = Retention::of;
const _: fn(&Retention, &str) -> Option<Kept> = Retention::kept;
const _: fn(&Retention) -> &[Diagnostic] = Retention::held;
const _: fn(&Searched) -> usize = Searched::events;
const _: fn(&Searched) -> Option<Limit> = Searched::limit;
const _: fn(&Selection, &Specification, Trace, &Budget) -> Result<Pool, EvaluationError> =
    Selection::evaluate_owned;
const _: fn(&Specification) -> Option<bool> = Specification::expects_target;
const _: fn(TraceOptions, &str, &str) -> TraceOptions = TraceOptions::pattern;
const _: fn(TraceOptions, &str) -> TraceOptions = TraceOptions::message_column;
const _: fn(TraceOptions, bool) -> TraceOptions = TraceOptions::keep_lines;
const _: fn(TraceOptions, &str) -> TraceOptions = TraceOptions::name;
const _: fn(TraceOptions, u16) -> TraceOptions = TraceOptions::year;
const _: fn(TraceOptions, Zone) -> TraceOptions = TraceOptions::timezone;
const _: fn(TraceOptions, bool) -> TraceOptions = TraceOptions::sequence;
const _: fn(TraceOptions, TimeFormat) -> TraceOptions = TraceOptions::time_format;
const _: fn(TraceOptions, &str) -> TraceOptions = TraceOptions::trace_end;
const _: fn(TraceOptions, &str, &str) -> Result<TraceOptions, Diagnostic> = TraceOptions::set;
const _: fn(&TraceOptions) -> Vec<(&'static str, String)> = TraceOptions::settings;
const _: fn(TraceQuery, usize) -> TraceQuery = TraceQuery::events;
const _: fn(TraceQuery, TimeUnit) -> TraceQuery = TraceQuery::time_unit;
const _: fn(TraceQuery, Budget) -> TraceQuery = TraceQuery::budget;
const _: fn(Example) -> TraceSearch = TraceSearch::Found;
const _: fn(Proof) -> TraceSearch = TraceSearch::Impossible;
const _: fn(Searched) -> TraceSearch = TraceSearch::Unknown;
const _: fn(&Specification, &Specification, &TraceQuery) -> Result<TraceSearch, Diagnostic> =
    compare;
const _: fn(&Specification, &Trace, &Selection, &Budget) -> Result<Counts, EvaluationError> = count;
const _: fn(&Specification, &TraceQuery) -> Result<TraceSearch, Diagnostic> = example;
const _: fn(&Specification, &Trace, &[String], &Budget) -> Vec<Diagnostic> = target_warnings;
const _: fn(&Specification, TraceOptions) -> (TraceOptions, Vec<Diagnostic>) = trace_options;
const _: fn(&Specification, &Trace) -> Vec<Diagnostic> = trace_warnings;

fn answer_because(it: Answer, reason: impl ToString) -> Answer {
    Answer::because(it, reason)
}

fn answer_explained(it: Answer, explanation: impl ToString) -> Answer {
    Answer::explained(it, explanation)
}

fn answer_with_warnings(it: Answer, warnings: impl IntoIterator<Item = Diagnostic>) -> Answer {
    Answer::with_warnings(it, warnings)
}

fn batches_new<'a>(
    name: &str,
    reader: impl io::Read + Send + 'a,
    options: &TraceOptions,
) -> Batches<'a> {
    Batches::new(name, reader, options)
}

fn batches_restart<'a>(it: &mut Batches<'a>, reader: impl io::Read + Send + 'a) {
    Batches::restart(it, reader)
}

fn certificate_read(path: impl AsRef<Path>) -> Result<Certificate, Diagnostic> {
    Certificate::read(path)
}

fn certificate_write(it: &Certificate, out: impl io::Write) -> io::Result<()> {
    Certificate::write(it, out)
}

fn classification_respelt(
    it: Classification,
    spell: impl FnMut(OptionMention<'_>) -> String,
) -> Classification {
    Classification::respelt(it, spell)
}

fn counts_iter(it: &Counts) -> impl ExactSizeIterator<Item = (&str, &Int)> {
    Counts::iter(it)
}

fn diagnostic_respelt(
    it: Diagnostic,
    spell: impl FnMut(OptionMention<'_>) -> String,
) -> Diagnostic {
    Diagnostic::respelt(it, spell)
}

fn explanation_respelt(
    it: Explanation,
    spell: impl FnMut(OptionMention<'_>) -> String,
) -> Explanation {
    Explanation::respelt(it, spell)
}

fn monitor_options_only(
    it: MonitorOptions,
    names: impl IntoIterator<Item = impl AsRef<str>>,
) -> MonitorOptions {
    MonitorOptions::only(it, names)
}

fn page_write(it: &Page, out: impl io::Write) -> io::Result<()> {
    Page::write(it, out)
}

fn page_respelt(it: Page, spell: impl FnMut(OptionMention<'_>) -> String) -> Page {
    Page::respelt(it, spell)
}

fn pool_write_with_dates(
    it: &Pool,
    format: OutputFormat,
    tick: TimeUnit,
    out: impl io::Write,
) -> io::Result<()> {
    Pool::write_with_dates(it, format, tick, out)
}

fn trace_read_all(
    paths: impl IntoIterator<Item = impl AsRef<Path>>,
    options: &TraceOptions,
) -> Result<Trace, TraceError> {
    Trace::read_all(paths, options)
}

fn trace_from_readers(
    readers: impl IntoIterator<Item = (String, impl io::Read + Send)>,
    options: &TraceOptions,
) -> Result<Trace, TraceError> {
    Trace::from_readers(readers, options)
}

fn trace_options_columns<'a>(
    it: TraceOptions,
    headings: impl IntoIterator<Item = &'a str>,
) -> TraceOptions {
    TraceOptions::columns(it, headings)
}

fn trace_options_text_keys<'a>(
    it: TraceOptions,
    keys: impl IntoIterator<Item = &'a str>,
) -> TraceOptions {
    TraceOptions::text_keys(it, keys)
}

fn trace_query_new(target: impl AsRef<str>) -> TraceQuery {
    TraceQuery::new(target)
}

fn respell_text(text: &str, spell: impl FnMut(OptionMention<'_>) -> String) -> String {
    respell(text, spell)
}

fn report<'a>(rules: &'a Specification, trace: &'a Trace, decision: &'a Decision) -> Report<'a> {
    Report::new(rules, trace).decision(decision)
}

/// The checker's crate has the same items as `nfer-decide`.
fn checker(all: (Certificate, Fault, Rejection, Unverified, Verification, Witness)) {
    use nfer_check as own;
    let _: (
        own::Certificate,
        own::Fault,
        own::Rejection,
        own::Unverified,
        own::Verification,
        own::Witness,
    ) = all;
    let _: fn(&Specification, &Trace, &Witness, &Budget) -> Result<Verification, Diagnostic> =
        own::verify;
}
