//! Every public item of release 0.1.0, with its type. This file is a test by compiling.
//!
//! It stands in for cargo-semver-checks, which does not follow re-exports from another crate. Add
//! to it at a release; never change a line of it.
#![allow(dead_code, clippy::type_complexity)]

use std::error::Error as StdError;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::io;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use nfer_core::*;
use nfer_decide::*;
use nfer_reductions::*;
use serde::Serialize;

pub trait Auto: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> Auto for T {}

fn traits()
where
    Budget: Auto + Clone + Debug + Default,
    Exhausted: Auto + Clone + Eq + StdError,
    Limit: Auto + Copy + Debug + Eq + Display,
    Classification: Auto + Clone + Debug + Serialize + Display,
    Cycle: Auto + Clone + Debug + Eq + Display,
    Extension: Auto + Copy + Debug + Eq + Hash + Display,
    Fragment: Auto + Copy + Debug + Eq + Hash + Display + FromStr<Err = ParseFragmentError>,
    ParseFragmentError: Auto + Clone + Eq + StdError,
    RuleRef: Auto + Clone + Debug + Eq + Display,
    Diagnostic: Auto + Clone + Eq + StdError,
    EvaluationError: Auto + Clone + StdError + From<Diagnostic> + From<Exhausted>,
    Selection: Auto + Clone + Debug + Default,
    Interval: Auto + Clone + Debug + Hash + Ord + Display,
    Map: Auto + Clone + Debug + Default + Ord + Hash,
    Options: Auto + Clone + Debug + Default + Eq,
    OutputFormat: Auto + Copy + Debug + Default + Eq + FromStr<Err = Diagnostic>,
    Pool: Auto + Debug,
    Source: Auto + Clone + Debug,
    Specification: Auto + Clone + Debug,
    Encoding: Auto + Copy + Debug + Eq + FromStr<Err = Diagnostic> + Display,
    InputFormat: Auto + Copy + Debug + Eq + FromStr<Err = Diagnostic>,
    TimeUnit: Auto + Copy + Debug + Eq + FromStr<Err = Diagnostic> + Display,
    Trace: Auto + Clone + Debug + Default + FromIterator<Interval>,
    TraceError: Auto + Clone + Eq + StdError + From<Diagnostic> + From<Exhausted>,
    TraceOptions: Auto + Clone + Debug + Default,
    Bound: Auto + Clone + Debug + Eq,
    Int: Auto
        + Clone
        + Hash
        + Ord
        + From<i64>
        + From<i32>
        + From<u64>
        + FromStr<Err = ParseIntError>
        + Display
        + Debug,
    ParseIntError: Auto + Clone + Eq + StdError,
    Real: Auto + Display + Copy + Debug + Ord + Hash,
    Value: Auto
        + Display
        + Clone
        + Debug
        + Ord
        + Hash
        + From<bool>
        + From<Int>
        + From<i64>
        + for<'a> From<&'a str>,
    Decision: Auto + Clone + Debug,
    Engine: Auto + Copy + Debug + Default + Eq + Hash + Display + FromStr<Err = Diagnostic>,
    Query: Auto + Clone + Debug,
    Stats: Auto + Copy + Debug + Default + Eq,
    Verdict: Auto + Copy + Debug + Eq + Hash + Display,
    Explanation: Auto + Clone + Debug + Eq + Display,
    Line: Auto + Clone + Debug + Eq,
    LineKind: Auto + Copy + Debug + Eq,
    Fault: Auto + Copy + Debug + Eq,
    Rejection: Auto + Clone + Eq + StdError,
    Unverified: Auto + Clone + Debug + Eq + Display,
    Verification: Auto + Clone + Debug + Eq,
    Witness: Auto + Clone + Debug + Eq,
    Error: Auto + Clone + Eq + StdError,
    Instance: Auto + Clone + Debug + Eq,
    Kind: Auto + Copy + Debug + Eq + Hash + Display,
    MinskyMachine: Auto + Clone + Debug + Eq + Display,
    Problem: Auto + Clone + Debug + Eq,
    Qbf: Auto + Clone + Debug + Eq + Display,
    TuringMachine: Auto + Display + Clone + Debug + Eq,
    Diagnostic: From<Error>,
{
}

const _: &[Limit] = &[Limit::NumberSize, Limit::Timestamp];
const _: fn(Duration) -> Limit = Limit::Time;
const _: fn(usize) -> Limit = Limit::Memory;
const _: fn(u64) -> Limit = Limit::Intervals;
const _: &[Extension] = &[Extension::Endpoints, Extension::Also, Extension::Reals];
const _: &[Fragment] = &[
    Fragment::CycleFreeFinite,
    Fragment::CycleFreeInfinite,
    Fragment::CyclicFinite,
    Fragment::CyclicInfinite,
    Fragment::MinimalFinite,
    Fragment::MinimalInfinite,
];
const _: fn(Diagnostic) -> EvaluationError = EvaluationError::Invalid;
const _: fn(Exhausted) -> EvaluationError = EvaluationError::Exhausted;
const _: &[OutputFormat] = &[OutputFormat::Pipe, OutputFormat::Jsonl, OutputFormat::Csv];
const _: &[InputFormat] =
    &[InputFormat::Pipe, InputFormat::Csv, InputFormat::Tsv, InputFormat::Json];
const _: fn(Diagnostic) -> TraceError = TraceError::Invalid;
const _: fn(Exhausted) -> TraceError = TraceError::Exhausted;
const _: fn(bool) -> Value = Value::Bool;
const _: fn(Int) -> Value = Value::Int;
const _: fn(Real) -> Value = Value::Real;
const _: fn(Arc<str>) -> Value = Value::Str;
const _: &[Engine] = &[Engine::Auto, Engine::Forward, Engine::Backward, Engine::Alternating];
const _: &[LineKind] =
    &[LineKind::Interval, LineKind::Rule, LineKind::Cause, LineKind::Detail, LineKind::Note];
const _: &[Fault] = &[
    Fault::OtherSemantics,
    Fault::WrongTarget,
    Fault::RepeatedId,
    Fault::MissingStep,
    Fault::Circular,
    Fault::WrongRule,
    Fault::NoMatch,
    Fault::WrongResult,
    Fault::NotInTrace,
    Fault::Excluded,
    Fault::NotMinimal,
];
const _: &[Kind] = &[Kind::Minsky, Kind::Tqbf, Kind::Atm, Kind::Ntm, Kind::Aexp];

const _: fn(Budget, Duration) -> Budget = Budget::timeout;
const _: fn(Budget, Instant) -> Budget = Budget::counting_from;
const _: fn(Budget, usize) -> Budget = Budget::max_memory;
const _: fn(Budget, u64) -> Budget = Budget::max_intervals;
const _: fn(&Exhausted) -> Limit = Exhausted::limit;
const _: fn(&Exhausted) -> Option<usize> = Exhausted::busiest_line;
const _: fn(&Classification) -> Fragment = Classification::fragment;
const _: fn(&Classification) -> &'static str = Classification::complexity;
const _: fn(&Classification) -> u32 = Classification::theorem;
const _: fn(&Classification) -> bool = Classification::has_exclusive_rules;
const _: fn(&Classification) -> &[RuleRef] = Classification::exclusive_rules;
const _: fn(&Classification) -> &[Cycle] = Classification::cycles;
const _: fn(&Classification) -> &[Extension] = Classification::extensions;
const _: fn(&Classification) -> String = Classification::reason;
const _: fn(&Classification, Fragment) -> Result<Classification, Diagnostic> =
    Classification::require;
const _: fn(&Classification) -> String = Classification::to_json;
const _: fn(&Cycle) -> &[RuleRef] = Cycle::path;
const _: fn(&Cycle) -> &[RuleRef] = Cycle::rules;
const _: fn(Extension) -> &'static str = Extension::name;
const _: &[Fragment] = Fragment::ALL;
const _: fn(Fragment) -> &'static str = Fragment::name;
const _: fn(Fragment) -> bool = Fragment::is_minimal;
const _: fn(Fragment) -> bool = Fragment::is_finite;
const _: fn(Fragment) -> bool = Fragment::is_cycle_free;
const _: fn(Fragment, bool) -> &'static str = Fragment::complexity;
const _: fn(Fragment, bool) -> u32 = Fragment::theorem;
const _: fn(&RuleRef) -> &str = RuleRef::name;
const _: fn(&RuleRef) -> usize = RuleRef::line;
const _: fn(&Diagnostic) -> &str = Diagnostic::message;
const _: fn(&Diagnostic) -> Option<&str> = Diagnostic::file;
const _: fn(&Diagnostic) -> Option<usize> = Diagnostic::line;
const _: fn(&Diagnostic) -> Option<usize> = Diagnostic::column;
const _: fn(&Diagnostic) -> &[String] = Diagnostic::help;
const _: fn(Selection, bool) -> Selection = Selection::with_events;
const _: fn(&Selection, &Specification, &Trace, &Budget) -> Result<Pool, EvaluationError> =
    Selection::evaluate;
const _: fn(&Specification, &Trace, &Budget) -> Result<Pool, EvaluationError> = evaluate;
const _: fn(&Specification, &Trace, &Budget) -> Result<Vec<Interval>, EvaluationError> =
    evaluate_reference;
const _: fn(&Interval) -> &str = Interval::name;
const _: fn(&Interval) -> u64 = Interval::start;
const _: fn(&Interval) -> u64 = Interval::end;
const _: fn(&Interval) -> &Map = Interval::map;
const _: for<'a> fn(&'a Map, &str) -> Option<&'a Value> = Map::get;
const _: fn(&Map) -> usize = Map::len;
const _: fn(&Map) -> bool = Map::is_empty;
const _: fn() -> Options = Options::new;
const _: fn(Options, Bound) -> Options = Options::bound;
const _: fn(Options, bool) -> Options = Options::minimal;
const _: fn(Options, bool) -> Options = Options::compat;
const _: fn(Options, &str) -> Options = Options::module;
const _: fn(&Pool) -> usize = Pool::len;
const _: fn(&Pool) -> bool = Pool::is_empty;
const _: fn(&Source) -> &[Diagnostic] = Source::warnings;
const _: fn(&Source) -> &str = Source::name;
const _: fn(&Source) -> &str = Source::text;
const _: fn(&Source, &Options) -> Result<Specification, Diagnostic> = Specification::parse;
const _: fn(&Specification) -> &[Diagnostic] = Specification::warnings;
const _: fn(&Specification) -> Option<&str> = Specification::target;
const _: fn(&Specification) -> Classification = Specification::classify;
const _: fn(&Specification) -> Vec<Diagnostic> = Specification::lints;
const _: fn(&Specification) -> String = Specification::dot;
const _: fn(&Trace) -> &[Diagnostic] = Trace::warnings;
const _: fn(&Trace) -> usize = Trace::len;
const _: fn(&Trace) -> bool = Trace::is_empty;
const _: fn(TraceOptions, InputFormat) -> TraceOptions = TraceOptions::format;
const _: fn(TraceOptions, &str) -> TraceOptions = TraceOptions::name_column;
const _: fn(TraceOptions, &str) -> TraceOptions = TraceOptions::time_column;
const _: fn(TraceOptions, &str) -> TraceOptions = TraceOptions::end_column;
const _: fn(TraceOptions, TimeUnit) -> TraceOptions = TraceOptions::time_unit;
const _: fn(TraceOptions, Encoding) -> TraceOptions = TraceOptions::encoding;
const _: fn(TraceOptions, bool) -> TraceOptions = TraceOptions::decimal_comma;
const _: fn(TraceOptions, &Budget) -> TraceOptions = TraceOptions::budget;
const _: fn(&Bound) -> &Int = Bound::get;
const _: fn(&Bound, &Int) -> bool = Bound::contains;
const _: Int = Int::ZERO;
const _: Int = Int::ONE;
const _: fn(&Int) -> Option<i64> = Int::to_i64;
const _: fn(&Int) -> Option<u64> = Int::to_u64;
const _: fn(&Int) -> f64 = Int::to_f64;
const _: fn(&Int) -> bool = Int::is_zero;
const _: fn(&Int) -> bool = Int::is_negative;
const _: fn(f64) -> Option<Real> = Real::new;
const _: fn(Real) -> f64 = Real::get;
const _: fn(&Decision) -> Verdict = Decision::verdict;
const _: fn(&Decision) -> Option<&Interval> = Decision::interval;
const _: fn(&Decision) -> Option<&Witness> = Decision::witness;
const _: fn(&Decision) -> Option<&Exhausted> = Decision::reason;
const _: fn(&Decision) -> Engine = Decision::engine;
const _: fn(&Decision) -> &Classification = Decision::classification;
const _: fn(&Decision) -> Stats = Decision::stats;
const _: &[Engine] = Engine::ALL;
const _: fn(Engine) -> &'static str = Engine::name;
const _: fn(Query, Engine) -> Query = Query::engine;
const _: fn(Query, Fragment) -> Query = Query::fragment;
const _: fn(Query, Budget) -> Query = Query::budget;
const _: fn(Query, bool) -> Query = Query::witness;
const _: fn(&Specification, &Trace, &Query) -> Result<Decision, Diagnostic> = decide;
const _: fn(&Specification, &Witness) -> Result<Explanation, Rejection> = Explanation::of_witness;
const _: fn(&Specification, &Trace, &str, &Budget) -> Explanation = Explanation::of_absence;
const _: fn(&Explanation) -> &[Line] = Explanation::lines;
const _: fn(&Line) -> usize = Line::depth;
const _: fn(&Line) -> LineKind = Line::kind;
const _: fn(&Line) -> &str = Line::text;
const _: fn(&Line) -> Option<usize> = Line::source_line;
const _: fn(&Line) -> &[Interval] = Line::intervals;
const _: fn(&Rejection) -> Option<u64> = Rejection::step;
const _: fn(&Rejection) -> Fault = Rejection::fault;
const _: fn(&Unverified) -> Option<u64> = Unverified::step;
const _: fn(&Specification, &Trace, &Witness, &Budget) -> Result<Verification, Diagnostic> = verify;
const _: fn(&Source) -> Result<Witness, Diagnostic> = Witness::parse;
const _: fn(&Witness) -> &str = Witness::target;
const _: fn(&Witness) -> &Interval = Witness::conclusion;
const _: fn(&Witness) -> usize = Witness::steps;
const _: fn(&Witness) -> Options = Witness::options;
const _: fn(&Witness) -> String = Witness::semantics;
const _: fn(Kind, usize, u64, bool) -> Result<Problem, Error> = generate;
const _: fn(&Instance) -> &str = Instance::specification;
const _: fn(&Instance) -> &str = Instance::trace;
const _: fn(&Instance) -> &str = Instance::target;
const _: &[Kind] = Kind::ALL;
const _: fn(Kind) -> &'static str = Kind::name;
const _: fn(Kind) -> u32 = Kind::theorem;
const _: fn(Kind) -> Fragment = Kind::fragment;
const _: fn(&Source) -> Result<MinskyMachine, Diagnostic> = MinskyMachine::parse;
const _: fn(MinskyMachine) -> Problem = Problem::minsky;
const _: fn(Qbf) -> Problem = Problem::tqbf;
const _: fn(TuringMachine, &str, usize) -> Result<Problem, Error> = Problem::atm;
const _: fn(TuringMachine, &str, usize) -> Result<Problem, Error> = Problem::ntm;
const _: fn(TuringMachine, &str, usize, usize) -> Result<Problem, Error> = Problem::aexp;
const _: fn(&Problem) -> Kind = Problem::kind;
const _: fn(&Problem) -> Instance = Problem::compile;
const _: fn(&Problem) -> Option<bool> = Problem::simulate;
const _: fn(&Source) -> Result<(Qbf, Vec<Diagnostic>), Diagnostic> = Qbf::parse;
const _: fn(&Source) -> Result<(TuringMachine, Vec<Diagnostic>), Diagnostic> = TuringMachine::parse;

fn selection_only(a: Selection, b: impl IntoIterator<Item = impl AsRef<str>>) -> Selection {
    Selection::only(a, b)
}

fn interval_new(a: impl Into<Arc<str>>, b: u64, c: u64, d: Map) -> Option<Interval> {
    Interval::new(a, b, c, d)
}

fn interval_event(a: impl Into<Arc<str>>, b: u64, c: Map) -> Interval {
    Interval::event(a, b, c)
}

fn map_iter(a: &Map) -> impl ExactSizeIterator<Item = (&str, &Value)> + Clone {
    Map::iter(a)
}

fn pool_intervals(a: &Pool) -> impl ExactSizeIterator<Item = Interval> {
    Pool::intervals(a)
}

fn pool_write(a: &Pool, b: OutputFormat, c: impl io::Write) -> io::Result<()> {
    Pool::write(a, b, c)
}

fn source_new(a: impl Into<String>, b: &str) -> Source {
    Source::new(a, b)
}

fn source_decode(a: impl Into<String>, b: &[u8]) -> Result<Source, Diagnostic> {
    Source::decode(a, b)
}

fn source_read(a: impl AsRef<Path>) -> Result<Source, Diagnostic> {
    Source::read(a)
}

fn source_from_reader(
    a: impl Into<String>,
    b: impl io::Read + Send,
    c: Option<Encoding>,
) -> Result<Source, Diagnostic> {
    Source::from_reader(a, b, c)
}

fn trace_parse(a: &str, b: impl AsRef<[u8]>, c: &TraceOptions) -> Result<Trace, TraceError> {
    Trace::parse(a, b, c)
}

fn trace_read(a: impl AsRef<Path>, b: &TraceOptions) -> Result<Trace, TraceError> {
    Trace::read(a, b)
}

fn trace_from_reader(
    a: &str,
    b: impl io::Read + Send,
    c: &TraceOptions,
) -> Result<Trace, TraceError> {
    Trace::from_reader(a, b, c)
}

fn trace_names(a: &Trace) -> impl Iterator<Item = &str> {
    Trace::names(a)
}

fn trace_intervals(a: &Trace) -> impl Iterator<Item = Interval> {
    Trace::intervals(a)
}

fn bound_new(a: impl Into<Int>) -> Option<Bound> {
    Bound::new(a)
}

fn query_new(a: impl AsRef<str>) -> Query {
    Query::new(a)
}

fn witness_read(a: impl AsRef<Path>) -> Result<Witness, Diagnostic> {
    Witness::read(a)
}

fn witness_write(a: &Witness, b: impl io::Write) -> io::Result<()> {
    Witness::write(a, b)
}

fn map_from_pairs<K: Into<Arc<str>>>(pairs: Vec<(K, Value)>) -> Map {
    Map::from_iter(pairs)
}

fn arithmetic(a: &Int, b: &Int) -> [Int; 4] {
    [a + b, a - b, a * b, -a]
}

fn stats(Stats { intervals, goals, elapsed, .. }: Stats) -> (u64, u64, Duration) {
    (intervals, goals, elapsed)
}

fn errors(what: &'static str, n: usize, kind: Kind, state: String) -> [Error; 4] {
    [
        Error::OverLimit { what, found: n, limit: n },
        Error::TapeTooShort { space: n, needed: n },
        Error::UniversalState(state),
        Error::NothingGenerated { kind, size: n },
    ]
}

/// These two enums are exhaustive, so they may gain no variant.
fn exhaustive(
    verdict: Verdict,
    verification: Verification,
) -> Result<(), Result<Rejection, Unverified>> {
    let (Verdict::Yes | Verdict::No | Verdict::Unknown) = verdict;
    match verification {
        Verification::Accepted => Ok(()),
        Verification::Rejected(rejection) => Err(Ok(rejection)),
        Verification::Unknown(unverified) => Err(Err(unverified)),
    }
}
