//! Evaluating a specification on a stream, exactly and in bounded memory.

mod lateness;
mod lineup;
mod options;
mod printer;
mod sample;
mod service;
mod watermark;

use std::collections::BTreeSet;
use std::sync::Arc;

pub use lateness::Lateness;
use lineup::Lineup;
pub use lineup::Precedence;
use nfer_base::budget::{Account, Meter};
use nfer_base::interval::{Clock, Order, Placed, Time};
use nfer_base::suggest::did_you_mean;
use nfer_base::wording::{cited, counted};
use nfer_base::{Diagnostic, DiagnosticKind, Interval};
use nfer_lang::Specification;
use nfer_lang::lowered::Lowered;
use nfer_lang::program::{Minimality, NameId, RuleId, exhausted};
use nfer_trace::output::Writer;
use nfer_trace::people::Calendar;
use nfer_trace::rows::{Block, Events};
use nfer_trace::{OutputFormat, TimeUnit, Trace};
pub use options::{MonitorOptions, tuned};
pub use printer::Printer;
use sample::{SlipSearch, TieSearch};
pub use service::{Among, SavedMonitor, Service};
use watermark::Watermark;

use crate::evaluate::{EvaluationError, check_bound, is_derived};
use crate::fit::rules_for;
use crate::forward::Tuning;
use crate::forward::stream::{Retention, Stream};
use crate::pending;
use crate::pool::Pool;

/// How many of the trace's names are remembered, to suggest one for a name that never comes.
const MOST_NAMES: usize = 1000;

/// Evaluates a specification on events as they come, and forgets what no rule can use.
///
/// Each call gives the intervals that it has made certain. Together they are what
/// [`evaluate`](crate::evaluate) gives on the whole trace, unless a row was late. After an error a
/// monitor is of no further use.
///
/// ```
/// use nfer_core::{Interval, Map, Monitor, MonitorOptions, Options, Source, Specification, Trace};
///
/// let rules = Source::new("late.nfer", "LATE :- ASK unless before REPLY within 10");
/// let specification = Specification::parse(&rules, &Options::default())?;
/// let mut monitor = Monitor::new(&specification, &MonitorOptions::default())?;
///
/// let events = Trace::from_iter([Interval::event("ASK", 3, Map::default())]);
/// assert!(monitor.push(&events)?.is_empty());
/// let late: Vec<String> = monitor.advance(14)?.intervals().map(|late| late.to_string()).collect();
/// assert_eq!(late, ["LATE|3|3"]);
/// assert!(monitor.finish()?.is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Monitor {
    specification: Specification,
    options: MonitorOptions,
    meter: Arc<Meter>,
    /// It is created at the first event, since the rules' durations need the length of a tick.
    stream: Option<Stream>,
    /// The rules that it runs.
    rules: Vec<RuleId>,
    tick: Option<TimeUnit>,
    calendar: Option<Calendar>,
    watermark: Watermark,
    /// The tables of facts, which wait here until the stream is created.
    facts: Vec<Trace>,
    /// The names that only those tables provide, and of which no more events can therefore come.
    complete: Vec<NameId>,
    lineup: Lineup,
    names_seen: BTreeSet<String>,
    ties: TieSearch,
    slips: SlipSearch,
    found: Option<Interval>,
    /// The warnings for the next result.
    warnings: Vec<Diagnostic>,
    has_ended: bool,
}

impl Monitor {
    /// A monitor that has seen nothing. It is an error if no rule derives a name that is asked for.
    pub fn new(
        specification: &Specification,
        options: &MonitorOptions,
    ) -> Result<Monitor, Diagnostic> {
        let (program, patterns) = (specification.program(), specification.patterns());
        let names = program.names();
        let derived = || names.visible().filter(|name| is_derived(program, name));
        let is_event = |name: &&String| {
            names.find(name).is_some() || patterns.iter().any(|pattern| *pattern.name == ***name)
        };
        let mut asked = options
            .only
            .iter()
            .flatten()
            .chain(options.target.iter().filter(|name| !is_event(name)));
        if let Some(name) = asked.find(|name| derived().all(|other| other != *name)) {
            let error = Diagnostic::error(format!("no rule derives {}", cited(name)))
                .of_kind(DiagnosticKind::UnknownName);
            return Err(did_you_mean(name, derived())
                .into_iter()
                .fold(error, Diagnostic::with_help));
        }
        Ok(Monitor {
            specification: specification.clone(),
            options: options.clone(),
            meter: Meter::start(&options.budget),
            stream: None,
            rules: Vec::new(),
            tick: None,
            calendar: None,
            watermark: Watermark::default(),
            facts: Vec::new(),
            complete: Vec::new(),
            lineup: Lineup::default(),
            names_seen: BTreeSet::new(),
            ties: TieSearch::default(),
            slips: SlipSearch::default(),
            found: None,
            warnings: Vec::new(),
            has_ended: false,
        })
    }

    /// Takes the next events, in the order of their lines. A late one is left out, with a warning.
    pub fn push(&mut self, events: &Trace) -> Result<Pool, EvaluationError> {
        self.take(events)?;
        self.settle()
    }

    /// Says that the stream has reached this time, as a row that no rule reads would.
    pub fn advance(&mut self, time: u64) -> Result<Pool, EvaluationError> {
        self.watermark.advance(time);
        self.settle()
    }

    /// Tells the time by the clock that drives [`advance`](Self::advance), without moving to it.
    /// The lateness that a late row's warning advises then allows for that clock too.
    pub fn note_clock(&mut self, time: u64) {
        self.watermark.clock = time;
    }

    /// Ends the stream. The result warns of late rows, of deadlines that are still pending, and of
    /// names that never came.
    pub fn finish(&mut self) -> Result<Pool, EvaluationError> {
        if let Some(clock) = self.facts.first().map(|facts| Events::of(facts).clock()) {
            // With no event at all, any tick will do.
            self.start("ns".parse().ok(), clock.order)?;
        }
        self.has_ended = true;
        self.warnings.extend(self.slips.search(
            &self.specification,
            &self.rules,
            None,
            &self.meter,
        ));
        self.settle()
    }

    /// The first half of [`push`](Self::push): takes events, but derives nothing yet. Taking
    /// several batches before one [`settle`](Self::settle) is quicker when many
    /// [`rows`](Self::rows) are kept.
    pub fn take(&mut self, trace: &Trace) -> Result<(), Diagnostic> {
        self.admit(trace, Among::default())
    }

    fn admit(&mut self, trace: &Trace, among: Among) -> Result<(), Diagnostic> {
        let events = Events::of(trace);
        if self.has_ended {
            return Err(Diagnostic::error("the monitor has finished, and takes no more events"));
        }
        if self.stream.is_none() && (!trace.is_empty() || events.tick().is_some()) {
            self.start(events.tick(), events.clock().order)?;
        }
        if self.calendar.is_none() {
            self.warnings.extend(self.options.lateness.slip(events));
        }
        self.calendar = events.calendar().or(self.calendar);
        if self.stream.is_none() {
            return Ok(());
        }
        self.check(trace)?;
        let program = self.specification.program();
        self.warnings.extend(self.ties.search(program, &self.rules, trace, &self.meter));
        self.warnings.extend(self.slips.search(
            &self.specification,
            &self.rules,
            Some(trace),
            &self.meter,
        ));
        let before = self.watermark.time();
        let late = self.watermark.admit(trace, among.others, &mut self.warnings);
        for text in trace.names() {
            if !self.names_seen.contains(text)
                && (program.names().find(text).is_some() || self.names_seen.len() < MOST_NAMES)
            {
                self.names_seen.insert(text.to_owned());
            }
        }
        match among.precedence.filter(|_| program.order() == Order::Line) {
            Some(source) => self.lineup.add(trace, &late, source),
            None => self.feed(trace, before, |block, row| !late.contains(block, row))?,
        }
        Ok(())
    }

    /// Refuses a batch whose ticks or order differ from those of earlier ones, that adds to a table
    /// of facts, or that breaks the bound.
    fn check(&self, trace: &Trace) -> Result<(), Diagnostic> {
        let (program, events) = (self.specification.program(), Events::of(trace));
        let is_complete = |name: &&str| {
            program.names().find(name).is_some_and(|name| self.complete.contains(&name))
        };
        let error = if trace.is_empty() {
            return Ok(());
        } else if events.tick() != self.tick {
            Diagnostic::error("these events count other ticks than the first ones did")
        } else if events.clock().order != program.order() {
            Diagnostic::error("either all of a stream's events are read with ‹line-order›, or none")
        } else if let Some(name) = trace.names().find(is_complete) {
            Diagnostic::error(format!("{} is the name of a table of facts too", cited(name)))
                .on_line(events.blocks(name)[0].line(0))
                .with_help(
                    "a monitor takes such a table to be complete, so give it a name of its own",
                )
        } else {
            return check_bound(program, trace);
        };
        Err(error.in_file(events.file()).of_kind(DiagnosticKind::Trace))
    }

    /// Hands the rules the chosen rows of a batch, none of which starts before `first`.
    fn feed(
        &mut self,
        trace: &Trace,
        first: Time,
        is_chosen: impl Fn(&Block, usize) -> bool,
    ) -> Result<(), Diagnostic> {
        let Some(stream) = &mut self.stream else { return Ok(()) };
        if let (None, Some(target)) = (&self.found, &self.options.target) {
            self.found = Events::of(trace).named(target).min().map(Interval::unplaced);
        }
        stream.feed(self.specification.program(), trace, first, is_chosen)
    }

    fn start(&mut self, tick: Option<TimeUnit>, order: Order) -> Result<(), Diagnostic> {
        let clock = Clock { tick: tick.map(TimeUnit::duration), begin: None, end: 0, order };
        self.specification = self.specification.timed_by(clock)?.into_owned();
        (self.tick, self.watermark.lateness) = (tick, self.options.lateness.ticks(clock.tick)?);
        let (program, is_printed) = (self.specification.program(), |name| self.prints(name));
        let names = (&self.wanted()[..], &self.complete[..]);
        let mut stream = Stream::new(program, names, is_printed, &self.meter, self.tuning());
        stream.set_trace(self.watermark.span(false));
        self.stream = Some(stream);
        self.rules = rules_for(program, self.wanted());
        for facts in std::mem::take(&mut self.facts) {
            check_bound(self.specification.program(), &facts)?;
            self.feed(&facts, 0, |_, _| true)?;
        }
        Ok(())
    }

    fn tuning(&self) -> Tuning {
        self.options.tuning.unwrap_or(Tuning::USUAL)
    }

    fn prints(&self, name: NameId) -> bool {
        let program = self.specification.program();
        let is_asked =
            |only: &Vec<String>| only.iter().any(|asked| **asked == **program.names().text(name));
        program.prints(name) && self.options.only.as_ref().is_none_or(is_asked)
    }

    fn target(&self) -> Option<NameId> {
        self.specification.program().names().find(self.options.target.as_ref()?)
    }

    fn wanted(&self) -> Vec<NameId> {
        self.specification
            .program()
            .names()
            .ids()
            .filter(|&name| self.prints(name))
            .chain(self.target())
            .collect()
    }

    /// The second half of [`push`](Self::push): gives what the events taken so far have made
    /// certain.
    pub fn settle(&mut self) -> Result<Pool, EvaluationError> {
        let (now, has_ended) = (self.watermark.time(), self.has_ended);
        if let Some(events) = self.lineup.release(|time| time < now || has_ended) {
            self.feed(&events, 0, |_, _| true)?;
        }
        let (program, target) =
            (self.specification.program(), self.target().filter(|_| self.found.is_none()));
        let (mut rows, mut heap) = Default::default();
        if let Some(stream) = &mut self.stream {
            let watermark = (!self.has_ended).then(|| self.watermark.time());
            stream.set_trace(self.watermark.span(self.has_ended));
            let found;
            (rows, found) = stream.step(program, (watermark, self.watermark.end), target)?;
            heap = stream.heap().clone();
            self.found = self.found.take().or(found);
        }
        let mut warnings = std::mem::take(&mut self.warnings);
        if self.has_ended {
            warnings.extend(self.last_warnings());
        }
        let times = self.stream.as_ref().map(Stream::times).unwrap_or_default();
        let pool = Pool::new(
            rows,
            (heap, times),
            warnings,
            &mut Account::open(&self.meter),
            self.tuning(),
        );
        Ok(pool.map_err(|limit| exhausted(limit, program, []))?)
    }

    /// The warnings at the end of the input: pending deadlines, names that never came, late rows.
    fn last_warnings(&self) -> Vec<Diagnostic> {
        let (program, Some(stream)) = (self.specification.program(), &self.stream) else {
            return Vec::new();
        };
        let (mut warnings, mut missing) = (Vec::new(), BTreeSet::new());
        for id in self.rules.iter().copied() {
            if let Some((count, first)) = stream.first_waiting(program, id) {
                let (pending, end) = ((count, &first), self.watermark.end);
                warnings.extend(pending::warning(program, id, pending, end, self.calendar));
            }
            for operand in
                program.rule(id).operands().filter(|each| program.producers(each.name).is_empty())
            {
                let name = program.names().text(operand.name);
                let patterns = self.specification.patterns();
                let is_optional = patterns.iter().any(|it| it.is_optional && *it.name == **name);
                if !self.names_seen.contains(&**name) && !is_optional && missing.insert(name) {
                    let message = match patterns.iter().any(|pattern| *pattern.name == **name) {
                        true => format!("no line has matched a pattern for {}", cited(name)),
                        false => format!("no event or rule bears the name {}", cited(name)),
                    };
                    let warning = program.source().warning(operand.span.clone(), message);
                    let near = did_you_mean(name, self.names_seen.iter().map(String::as_str));
                    warnings.push(
                        near.into_iter()
                            .fold(warning.of_kind(DiagnosticKind::Mismatch), Diagnostic::with_help),
                    );
                }
            }
        }
        warnings.extend(self.late_summary());
        warnings
    }

    /// The warning that counts the late rows so far, if there were any.
    pub fn late_summary(&self) -> Option<Diagnostic> {
        let rows = counted(Some(self.late_rows()).filter(|&count| count > 0)? as usize, "late row");
        let help = format!(
            "‹lateness: {}› would have served for all",
            lateness::spelt(self.watermark.needed, self.tick)
        );
        let warning = Diagnostic::warning(format!(
            "{rows} had to be left out, so results may be missing or wrong"
        ));
        Some(warning.with_help(help).of_kind(DiagnosticKind::Late))
    }

    /// How many rows were late, and so were left out.
    pub fn late_rows(&self) -> u64 {
        self.watermark.late_rows
    }

    /// The first interval of the options' target, once there is one.
    pub fn found(&self) -> Option<&Interval> {
        self.found.as_ref()
    }

    /// Whether a late row could have excluded or displaced the target that was
    /// [found](Self::found).
    pub fn is_target_in_doubt(&self) -> bool {
        let program = self.specification.program();
        let is_monotone = |id: &RuleId| {
            program.rule(*id).is_monotone() && program.minimality() == Minimality::Off
        };
        self.late_rows() > 0 && !rules_for(program, self.target()).iter().all(is_monotone)
    }

    /// How many possible results wait for later events to settle them.
    pub fn pending(&self) -> usize {
        self.stream.as_ref().map_or(0, Stream::open) + self.lineup.len()
    }

    /// The latest time that the stream has reached.
    pub fn time(&self) -> u64 {
        self.watermark.latest
    }

    /// The earliest time at which [`advance`](Self::advance) may settle a pending result.
    pub fn next_due(&self) -> Option<u64> {
        let due_in = self.stream.as_ref()?.due_in();
        let due = due_in.and_then(|ticks| self.watermark.time().checked_add(ticks));
        due.into_iter()
            .chain(self.lineup.first().map(|time| time + 1))
            .min()?
            .checked_add(self.watermark.lateness)
    }

    /// How long the names that this monitor needs are kept, and which results wait for the end.
    pub fn retention(&self) -> Retention {
        Retention::for_names(self.specification.program(), &self.wanted(), &self.complete)
    }

    /// The memory that the monitor holds, in bytes.
    pub fn bytes(&self) -> usize {
        self.stream.as_ref().map_or(0, Stream::bytes)
    }

    /// How many rows the rules keep.
    pub fn rows(&self) -> usize {
        self.stream.as_ref().map_or(0, Stream::rows)
    }

    /// A printer for this monitor's results. In CSV it has a column for every key that one can
    /// have.
    pub fn printer(&self, format: OutputFormat) -> Printer {
        let rules =
            self.specification.program().rules().iter().filter(|rule| self.prints(rule.head));
        let keys =
            BTreeSet::from_iter(rules.flat_map(|rule| &rule.map).map(|(key, _)| key.clone()));
        Printer(Writer::new(format, Vec::from_iter(keys)))
    }
}
